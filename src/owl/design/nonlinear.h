#ifndef OWL_DESIGN_NONLINEAR_H
#define OWL_DESIGN_NONLINEAR_H

#include "dense.h"

namespace owl {

// A function of some parameters, with a value for each row. It is only called on the thread that
// made it. Where it is not defined, its values may be NaN.
class Curve {
 public:
  virtual ~Curve() = default;
  virtual Vector values(const VectorView& parameters) const = 0;
  virtual Matrix gradient(const VectorView& parameters) const = 0;
  virtual std::shared_ptr<const Curve> select(const Rows& rows) const = 0;
};

// The first predictor is a curve, and the mean of a normal response. Its matrix is the curve's
// gradient at the last solve(), and before that at the start.
class NonlinearDesign final : public DenseDesign {
 public:
  NonlinearDesign(std::vector<Table> matrices, std::shared_ptr<const Curve> curve)
      : DenseDesign(std::move(matrices)), curve_(std::move(curve)) {}

  void prepare(const VectorView& coefficients) override;
  void add_predictors(const VectorView& coefficients, Index first, Matrix& eta) const override;

  // Gauss and Newton's step, or if the curve bends away from it, Marquardt's with the least damping
  // under which it does not.
  LeastSquares solve(const Vector& weights, const WorkingRows& working,
                     const VectorView& coefficients, const Context& context) override;

  bool is_exact() const override { return false; }

 private:
  std::unique_ptr<DenseDesign> with_matrices(std::vector<Table> matrices,
                                             const Rows* rows) const override {
    return std::make_unique<NonlinearDesign>(std::move(matrices),
                                             rows != nullptr ? curve_->select(*rows) : curve_);
  }

  std::shared_ptr<const Curve> curve_;
  Vector parameters_;  // of the last prepare()
  Vector values_;
};

}  // namespace owl

#endif
