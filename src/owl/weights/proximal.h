// Proximal operators, on the scale where uniform weights are all 1.
#ifndef OWL_WEIGHTS_PROXIMAL_H
#define OWL_WEIGHTS_PROXIMAL_H

#include "spectrum.h"

namespace owl {

// The minimiser of sum w (log w + costs) + penalty / 2 * |w - point|^2.
Vector entropy_prox(const Vector& point, const Vector& costs, double penalty);

// The mean of w (log w + costs), to which rows of weight 0 add nothing.
double mean_entropy(const Vector& weights, const Vector& costs);

// The nearest vector that is not negative and sums to `total`.
Vector project_on_simplex(const Vector& point, double total);

// A neighbourhood of the uniform weights, in terms of deviations from them.
class Ball {
 public:
  virtual ~Ball() = default;

  // The distance between the probability vectors.
  virtual double norm(const Vector& deviation, const Context& context) const = 0;

  // The nearest deviation whose norm is at most `radius`.
  virtual Vector project(const Vector& deviation, double radius, const Context& context) const = 0;

  // Whether the norm is sqrt(deviation' Q deviation) / n. If so, form() gives Q deviation.
  virtual bool is_quadratic() const { return true; }
  virtual Vector form(const Vector& deviation, const Context& /*context*/) const {
    return deviation;
  }
  virtual Matrix forms(const Matrix& deviations, const Context& /*context*/) const {
    return deviations;
  }

  // About the share of n rows that can lose all their weight within `radius`.
  virtual double removable_share(double radius, Index n) const = 0;
};

class TotalVariationBall final : public Ball {
 public:
  double norm(const Vector& deviation, const Context& context) const override;
  Vector project(const Vector& deviation, double radius, const Context& context) const override;
  bool is_quadratic() const override { return false; }
  double removable_share(double radius, Index /*n*/) const override { return radius; }
};

class EuclideanBall final : public Ball {
 public:
  double norm(const Vector& deviation, const Context& context) const override;
  Vector project(const Vector& deviation, double radius, const Context& context) const override;
  double removable_share(double radius, Index n) const override;
};

// The ball of the maximum mean discrepancy under a positive semi-definite kernel.
class EllipsoidBall final : public Ball {
 public:
  // Only one that is `factorised` can project().
  EllipsoidBall(const Matrix& kernel, bool factorised, const Context& context)
      : kernel_(kernel), spectrum_(factorised ? Spectrum(kernel, context) : Spectrum()) {}
  double norm(const Vector& deviation, const Context& context) const override;
  Vector project(const Vector& deviation, double radius, const Context& context) const override;
  Vector form(const Vector& deviation, const Context& context) const override {
    return times_transposed(kernel_, deviation, context);
  }
  Matrix forms(const Matrix& deviations, const Context& context) const override;
  double removable_share(double radius, Index /*n*/) const override {
    return std::min(1.5 * radius, 0.45);
  }

 private:
  Matrix kernel_;
  Spectrum spectrum_;
};

}  // namespace owl

#endif
