// Components with independent discrete columns. A mean is their only parameter,
// and the log-probability is linear in the data.
#ifndef OWL_MIXTURE_DISCRETE_H
#define OWL_MIXTURE_DISCRETE_H

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/special.h"
#include "components.h"

namespace owl {

class DiscreteComponents : public Components {
 public:
  Index size(Index d) const override { return d; }

  double peak(Index /*component*/) const override { return 0; }

  void log_density(Index component, const MatrixView& x, Eigen::Ref<Vector> out) const override {
    out.setConstant(intercepts_.col(component).sum());
    add_product(x, slopes_.col(component), out);
  }

  Moments moments(const MatrixView& centred, const VectorView& weights) const override {
    Moments sums{weights.sum(), Vector(centred.cols()), Matrix()};
    transposed_product(centred, weights, sums.first);
    return sums;
  }

  Completion complete(Index component, Eigen::Ref<Matrix> rows,
                      const VectorView& /*weights*/) const override {
    Completion result{Vector::Zero(rows.rows()), Matrix()};
    for (Index j = 0; j < rows.cols(); ++j) {
      const double mean = means_(j, component);
      const auto missing = rows.col(j).array().isNaN();
      result.log_densities.array() +=
          missing.cast<double>() * (intercepts_(j, component) + mean * slopes_(j, component));
      rows.col(j) = missing.select(mean, rows.col(j));
    }
    return result;
  }

 protected:
  // Means stay this far from the edge, so that no row is impossible. A seed
  // keeps further away, or rows could never change component.
  static double margin(Labels labels) { return labels == Labels::kFitted ? 1e-10 : 1e-2; }

  Matrix means_;
  Matrix slopes_;
  Matrix intercepts_;
};

class BernoulliComponents final : public DiscreteComponents {
 public:
  std::unique_ptr<Components> clone() const override {
    return std::make_unique<BernoulliComponents>(*this);
  }

  Vector base_measure(const MatrixView& x) const override { return Vector::Zero(x.rows()); }

  bool has_deviance() const override { return false; }

  // The scaled chi-square with the deviance's mean and variance (Satterthwaite's approximation).
  DistanceLaw law(const VectorView& parameters, double size, double /*total*/) const override {
    const auto p = parameters.array();
    const double mean = -2 * (p * p.log() + (1 - p) * (1 - p).log()).sum();
    const double variance = 4 * (p * (1 - p) * (p / (1 - p)).log().square()).sum();
    const double scale = std::max(variance / (2 * mean), 1.0);
    const double dimension = std::max(mean / scale, 1.0);
    return {scale * (1 + 1 / size), dimension, std::max(size, 1.0) * dimension, mean, 0};
  }

  // The posterior mean under Jeffreys's prior.
  void widen(Eigen::Ref<Vector> parameters, double size, const Vector& /*steps*/) const override {
    parameters = (parameters.array() * size + 0.5) / (size + 1);
  }

  // Bernoullis with the lost rows' own means.
  Matrix background(const MatrixView& x, const Vector& lost, const RowMass& /*mass*/,
                    const Vector& /*steps*/) const override {
    Matrix terms(x.rows(), x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      const double chance =
          std::clamp((lost.dot(x.col(j)) + 0.5) / (lost.sum() + 1), tuning::kLeastBackgroundChance,
                     1 - tuning::kLeastBackgroundChance);
      terms.col(j) = x.col(j).array() * std::log(chance / (1 - chance)) + std::log(1 - chance);
    }
    return terms;
  }

  bool prepare(const MatrixView& parameters) override {
    const auto means = parameters.array();
    if (!(means > 0 && means < 1).all()) return false;
    slopes_ = (means / (1 - means)).log();
    intercepts_ = (1 - means).log();
    means_ = parameters;
    return true;
  }

  Status maximise(const std::vector<Moments>& /*moments*/, Labels labels,
                  Eigen::Ref<Matrix> parameters) const override {
    parameters = parameters.cwiseMax(margin(labels)).cwiseMin(1 - margin(labels));
    return Status::kOk;
  }

  Vector units(const VectorView& parameters) const override {
    return (parameters.array() * (1 - parameters.array())).sqrt();
  }
};

class PoissonComponents final : public DiscreteComponents {
 public:
  std::unique_ptr<Components> clone() const override {
    return std::make_unique<PoissonComponents>(*this);
  }

  Vector base_measure(const MatrixView& x) const override {
    const auto term = [](double count) { return count > 1 ? -log_gamma(count + 1) : 0; };
    return row_sums(x.unaryExpr(term));
  }

  Vector row_peaks(const MatrixView& x) const override {
    return row_sums(x.unaryExpr([](double count) { return count * (safe_log(count) - 1); }));
  }

  DistanceLaw law(const VectorView& parameters, double size, double /*total*/) const override {
    const auto d = static_cast<double>(parameters.size());
    return {1 + 1 / size, d, std::max(size, 1.0) * d, d, 0};
  }

  // The posterior mean under Jeffreys's prior.
  void widen(Eigen::Ref<Vector> parameters, double size, const Vector& /*steps*/) const override {
    parameters.array() += 0.5 / std::max(size, 1.0);
  }

  bool prepare(const MatrixView& parameters) override {
    if (!(parameters.array() > 0).all()) return false;
    slopes_ = parameters.array().log();
    intercepts_ = -parameters;
    means_ = parameters;
    return true;
  }

  Status maximise(const std::vector<Moments>& /*moments*/, Labels labels,
                  Eigen::Ref<Matrix> parameters) const override {
    parameters = parameters.cwiseMax(margin(labels));
    return Status::kOk;
  }

  Vector units(const VectorView& parameters) const override { return parameters.cwiseSqrt(); }
};

}  // namespace owl

#endif
