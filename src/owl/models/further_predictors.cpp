#include "further_predictors.h"

#include "../design/scale_model.h"
#include "../numeric/inner_loops.h"
#include "../weights/exact.h"

namespace owl {
namespace {

double mean_guess(const Regression& model, Index predictor) {
  return model.mass().mean(model.data().guess.column(predictor).array());
}

// `first`, and the coefficients that give each further predictor its one of the `levels`.
Vector with_levels(const DenseRegression& model, Vector first, const Vector& levels) {
  for (Index k = 0; k < levels.size(); ++k) {
    const Vector constant = Vector::Constant(model.rows(), levels[k]);
    const LeastSquares own = least_squares(model.dense().matrix(k + 1).matrix(), constant,
                                           model.mass().values(), Context());
    if (!own.solved) return {};
    first = concatenate(first, own.step);
  }
  return first;
}

bool has_censored_rows(const Regression& model, const ScaleFamily& family) {
  for (Index i = 0; i < model.rows(); ++i) {
    if (family.is_censored(model.data().observations, i)) return true;
  }
  return false;
}

Run constant_search(const DenseRegression& model, const Table& prior,
                    const SearchSettings& settings, const Context& context) {
  RegressionData data = model.data();
  Matrix guess = data.guess.matrix();
  for (Index k = 1; k < guess.cols(); ++k) guess.col(k).setConstant(mean_guess(model, k));
  data.guess = Table(std::move(guess));
  data.observations.prior = prior;
  const auto constant = model.with_data(std::move(data), model.dense().with_further_constant());
  return search(*constant, ExactSolver(ExactBall::kContamination), settings, context).run;
}

}  // namespace

const ScaleFamily* scale_family(const Regression& model) {
  return dynamic_cast<const ScaleFamily*>(&model.family());
}

Vector log_sds(const DenseRegression& model, const Vector& theta) {
  return scale_family(model)->scale_slope() *
         times(model.dense().matrix(1).matrix(), model.dense().part(theta, 1));
}

Vector with_further(DenseRegression& model, const Vector& first) {
  const ScaleFamily* const family = scale_family(model);
  if (family != nullptr) {
    const Table& z = model.dense().matrix(1);
    Vector distances = model.linear_predictors(concatenate(first, Vector::Zero(z.cols()))).col(0);
    for (Index i = 0; i < distances.size(); ++i) {
      const double own = family->distance(model.data().observations, i, distances[i]);
      distances[i] = std::isnan(own) ? kInfinity : own;
    }
    const Vector gamma = resistant_log_sds(z, distances, model.mass());
    if (gamma.size() > 0) return concatenate(first, gamma / family->scale_slope());
  }
  Vector levels(model.family().predictors() - 1);
  for (Index k = 0; k < levels.size(); ++k) levels[k] = mean_guess(model, k + 1);
  return with_levels(model, first, levels);
}

Vector resistant_start(DenseRegression& model, SearchSettings settings, const Context& context) {
  constexpr double kFarthestLevel = 3;  // from the guess; trimmed counts run to their bounds
  constexpr double kWidestLogRatio = 10;
  settings.stopping = kRough;
  const Index p = model.dense().x().cols();
  const Table& prior = model.data().observations.prior;
  const Run run = constant_search(model, prior, settings, context);
  if (run.status == Status::kFailed) return {};
  const ScaleFamily* const family = scale_family(model);
  if (family == nullptr || has_censored_rows(model, *family)) {
    Vector levels = run.theta.tail(run.theta.size() - p);
    for (Index k = 0; k < levels.size() && family == nullptr; ++k) {
      const double guess = mean_guess(model, k + 1);
      levels[k] = std::clamp(levels[k], guess - kFarthestLevel, guess + kFarthestLevel);
    }
    return with_levels(model, run.theta.head(p), levels);
  }
  Vector theta = with_further(model, run.theta.head(p));
  if (theta.size() == 0 || settings.eps == 0 || !model.dense().further_vary()) return theta;
  // That search took the widest rows for outliers, and left their own coefficients to chance.
  Array logs = log_sds(model, theta);
  logs = (logs - model.mass().mean(logs)).max(-kWidestLogRatio).min(kWidestLogRatio);
  const Table precisions(prior.column().array() * (-2 * logs).exp());
  const Run again = constant_search(model, precisions, settings, context);
  return again.is_regular() ? with_further(model, again.theta.head(p)) : theta;
}

bool has_collapsed(const DenseRegression& model, const Vector& theta, const Vector& weights) {
  constexpr double kLeastWeight = 1e-3;
  const ScaleFamily* const family = scale_family(model);
  if (family == nullptr) return false;
  const Vector logs = log_sds(model, theta);
  const double least = std::max(std::log(family->least_sd()),
                                weighted_mean(logs, weights) + std::log(kCollapsedRatio));
  return (weights.array() > kLeastWeight && logs.array() < least).any();
}

}  // namespace owl
