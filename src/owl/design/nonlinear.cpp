#include "nonlinear.h"

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"

namespace owl {

void NonlinearDesign::prepare(const VectorView& coefficients) {
  const VectorView parameters = part(coefficients, 0);
  if (values_.size() > 0 && parameters_ == parameters) return;
  values_ = curve_->values(parameters);
  parameters_ = parameters;
}

void NonlinearDesign::add_predictors(const VectorView& coefficients, Index first,
                                     Matrix& eta) const {
  eta.col(0) += values_.segment(first, eta.rows());
  for (Index k = 1; k < eta.cols(); ++k) add_predictor(k, coefficients, first, eta);
}

LeastSquares NonlinearDesign::solve(const Vector& weights, const WorkingRows& working,
                                    const VectorView& coefficients, const Context& context) {
  constexpr double kConverging = 1e-3;  // the relative offset of Bates and Watts (1981)
  constexpr double kMostBend = 0.3;  // from the change that the gradient predicts, as a share of it
  constexpr double kMostExtra = 1e4;
  constexpr double kLeastDamping = 1e-6;
  constexpr int kDampings = 12;  // each ten times the last
  Matrix gradient = curve_->gradient(part(coefficients, 0));
  if (!all_finite(gradient)) gradient = gradient.array().isFinite().select(gradient, 0.0);
  matrices_[0] = Table(std::move(gradient));
  LeastSquares solution = DenseDesign::solve(weights, working, coefficients, context);
  if (solution.solved && solution.removed_norm <= kConverging * solution.residual_norm)
    return solution;

  prepare(coefficients);
  const Vector precisions = weights.cwiseProduct(working.information.col(0));
  const auto squares = [&](const Vector& values) {
    return weighted_sum(values.cwiseAbs2(), precisions);
  };
  const Vector current = values_;
  const double before = squares(working.residuals.col(0));
  const auto is_good = [&](const LeastSquares& trial) {
    if (!trial.solved) return false;
    const Vector predicted = times(x().matrix(), part(trial.step, 0));
    prepare(coefficients + trial.step);
    const Vector change = values_ - current;
    return squares(change - predicted) <= kMostBend * kMostBend * squares(predicted) &&
           squares(working.residuals.col(0) - change) <= before;
  };
  if (is_good(solution)) return solution;
  // Marquardt's own damping would let a parameter of little effect run away, so its relative change
  // is damped too.
  const Matrix plain = sums(weights, working, context);
  const Array own = plain.diagonal().head(x().cols());
  const Vector metric =
      (before / part(coefficients, 0).array().square()).max(own).min(kMostExtra * own);
  for (int round = 0; round < kDampings; ++round) {
    Matrix damped = plain;
    damped.diagonal().head(metric.size()) += kLeastDamping * std::pow(10.0, round) * metric;
    LeastSquares trial = solve_sums(damped);
    if (is_good(trial)) return trial;
  }
  return solution;
}

}  // namespace owl
