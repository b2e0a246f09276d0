#include "glm.h"

#include "../inner_loops.h"
#include "../order.h"
#include "../regression/subsets.h"

namespace owl {

SearchPlan GlmModel::plan(double eps) const {
  SearchPlan plan = regression_plan(rows(), columns(), eps);
  plan.screening_steps = 3;
  if (family_.response() == Response::kBinomial) {
    // Binary rows say little each: a small sample separates, and so does a fit to few rows.
    plan.screening_rows *= 4;
    plan.starts = std::min(plan.starts, 16);
    plan.finalists = 2;
  } else {
    plan.starts = std::min(plan.starts, 150);
    plan.finalists = std::min(plan.finalists, 5);
  }
  return plan;
}

std::unique_ptr<Model> GlmModel::subset(const Rows& rows) const {
  const Rows kept = with_identifying_rows(data_.x, rows);
  const GlmData sample{data_.x.select(kept), data_.y.select(kept), data_.prior.select(kept),
                       data_.offset.select(kept), data_.guess.select(kept)};
  return std::make_unique<GlmModel>(sample, family_, least_dispersion_);
}

void GlmModel::evaluate(const Vector& coefficients, const Context& context) {
  if (half_deviances_.size() > 0 && coefficients == evaluated_) return;
  evaluated_ = coefficients;
  half_deviances_.resize(rows());
  informations_.resize(rows());
  working_residuals_.resize(rows());
  for_each_block(context, rows(), [&](Index first, Index count) {
    Vector eta = data_.offset.column().segment(first, count);
    add_product(data_.x.matrix().middleRows(first, count), coefficients, eta);
    for (Index i = first; i < first + count; ++i) {
      const RowTerms terms = family_.terms(data_.y.column()[i], eta[i - first]);
      half_deviances_[i] = data_.prior.column()[i] * terms.half_deviance;
      informations_[i] = data_.prior.column()[i] * terms.information;
      working_residuals_[i] = terms.working_residual;
    }
  });
}

double GlmModel::mean_half_deviance(const Vector& weights) const {
  const auto terms = (weights.array() > 0).select(weights.array() * half_deviances_.array(), 0.0);
  return terms.sum() / weights.sum();
}

double GlmModel::dispersion(double mean_half_deviance) const {
  if (!family_.has_dispersion()) return 1;
  if (2 * mean_half_deviance <= least_dispersion_) return least_dispersion_;
  return family_.response() == Response::kGamma ? 1 / gamma_shape(mean_half_deviance)
                                                : 2 * mean_half_deviance;
}

// glm()'s first step. If that leaves the range of valid means, as the inverse and
// identity links can, the fit nearest to a constant takes its place.
Vector GlmModel::first_coefficients(const Vector& weights, const Context& context) {
  const auto guess = data_.guess.column();
  Vector working_weights(rows());
  Vector response(rows());
  for (Index i = 0; i < rows(); ++i) {
    const RowTerms terms = family_.terms(data_.y.column()[i], guess[i]);
    working_weights[i] = weights[i] * data_.prior.column()[i] * terms.information;
    response[i] = guess[i] + terms.working_residual - data_.offset.column()[i];
  }
  for (const bool constant : {false, true}) {
    if (constant) {
      response = median(guess) - data_.offset.column().array();
      working_weights = weights;
    }
    const LeastSquares solution =
        least_squares(data_.x.matrix(), response, working_weights, context);
    if (!solution.solved) continue;
    evaluate(solution.step, context);
    if (constant || std::isfinite(mean_half_deviance(weights))) return solution.step;
  }
  return Vector::Zero(columns());
}

// Some IRLS steps on the weighted rows, from no earlier estimate. False if they fail.
bool GlmModel::fit_afresh(const Vector& weights, Vector& theta, const Context& context) {
  constexpr int kSteps = 4;
  theta.head(columns()) = first_coefficients(weights, context);
  for (int step = 0; step < kSteps; ++step) {
    evaluate(theta.head(columns()), context);
    if (fit(weights, theta, context) == Status::kFailed) return false;
  }
  return true;
}

// Labels flipped far from the boundary can turn a fit round, but seldom off its
// axis. The rows that it is least sure of then show which way the axis points.
void GlmModel::refit_unsure(double share, Vector& theta, const Context& context) {
  for (int round = 0; round < 3; ++round) {
    Vector eta = data_.offset.column();
    add_product(data_.x.matrix(), theta, eta);
    eta = eta.array().isNaN().select(kInfinity, eta.cwiseAbs());
    theta = first_coefficients((eta.array() <= quantile(eta, share)).cast<double>(), context);
  }
}

Vector GlmModel::start(int index, Random& random, const Context& context) {
  constexpr double kMedianOfChiSquare = 0.4549364231195724;
  const bool binomial = family_.response() == Response::kBinomial;
  const Vector ones = Vector::Ones(rows());
  const Vector response = data_.guess.column() - data_.offset.column();
  Vector theta = Vector::Zero(columns() + static_cast<Index>(family_.has_dispersion()));
  if (index == 0) return fit_afresh(ones, theta, context) ? theta : Vector();
  if (index == 1) {
    if (!fit_afresh(central_half(data_.x, binomial ? ones : response), theta, context)) return {};
  } else if (binomial) {
    const double share =
        index < 4
            ? 1
            : std::min(10.0 * static_cast<double>(columns()) / static_cast<double>(rows()), 0.5);
    Vector weights(rows());
    for (Index i = 0; i < rows(); ++i) weights[i] = static_cast<double>(random.uniform() < share);
    theta = first_coefficients(weights, context);
    if (index % 4 != 0) refit_unsure(index % 2 == 0 ? 0.6 : 0.35, theta, context);
  } else {
    if (scales_.size() == 0) scales_ = column_scales(data_.x);
    theta.head(columns()) = elemental_fit(data_.x, response, scales_, random);
  }
  if (family_.has_dispersion()) {
    evaluate(theta.head(columns()), context);
    const double typical = 2 * quantile(half_deviances_, 0.6) / kMedianOfChiSquare;
    theta[columns()] = std::log(std::max(typical, least_dispersion_));
  }
  return theta.allFinite() ? theta : Vector();
}

void GlmModel::loglik(const Vector& theta, Vector& out, const Context& context) {
  evaluate(theta.head(columns()), context);
  const double precision = family_.has_dispersion() ? std::exp(-theta[columns()]) : 1;
  double peak = 0;
  if (family_.response() == Response::kGamma) peak = gamma_log_peak(precision);
  if (family_.response() == Response::kGaussian) peak = std::log(precision) / 2 - kLogRootTwoPi;
  if (std::isfinite(peak) && precision > 0) {
    out = peak - precision * half_deviances_.array();
  } else {
    out.setConstant(-kInfinity);
  }
}

// Near a finite optimum, a step that gains next to nothing also moves the linear
// predictors next to nothing. Under separation it still moves some, until their
// probabilities underflow and leave a direction with no information at all.
bool GlmModel::runs_to_infinity(const LeastSquares& solution, const Vector& weights,
                                double weight) const {
  constexpr double kNegligibleGain = 1e-6;
  constexpr double kRealMove = 0.02;
  if (!family_.can_separate() || columns() == 0 ||
      solution.removed_norm > kNegligibleGain * std::sqrt(weight))
    return false;
  Vector moves = Vector::Zero(rows());
  add_product(data_.x.matrix(), solution.step, moves);
  const auto counts = weights.array() > 1e-3;
  const bool singular = solution.root.bottomRows(1).isZero(0);
  return (counts && informations_.array() > 0 && moves.array().abs() > kRealMove).any() ||
         (singular && (counts && informations_.array() == 0).any());
}

// Newton's method is blind where probabilities round to 0 or 1. From so far out,
// as after a nearly separated fit, shrinking the coefficients is the way back.
void GlmModel::shrink_if_saturated(const Vector& weights, Vector& theta, const Context& context) {
  constexpr double kSaturated = 20;
  const auto saturated = [&] {
    return (weights.array() > 1e-3 &&
            half_deviances_.array() > kSaturated * data_.prior.column().array())
        .any();
  };
  while (saturated()) {
    const double before = mean_half_deviance(weights);
    evaluate(theta / 2, context);
    if (!(mean_half_deviance(weights) < before)) break;
    theta /= 2;
  }
  evaluate(theta, context);
}

Status GlmModel::fit(const Vector& weights, Vector& theta, const Context& context) {
  constexpr int kMostHalvings = 40;
  if (family_.response() == Response::kBinomial) shrink_if_saturated(weights, theta, context);
  const Vector working_weights = weights.cwiseProduct(informations_);
  const LeastSquares solution =
      least_squares(data_.x.matrix(), working_residuals_, working_weights, context);
  if (!solution.solved) return Status::kFailed;

  const auto weight = static_cast<double>(rows());
  const bool separated = runs_to_infinity(solution, weights, weight);

  const double before = mean_half_deviance(weights);
  double after = kInfinity;
  Vector step = solution.step;
  for (int halving = 0;; ++halving) {
    evaluate(theta.head(columns()) + step, context);
    after = mean_half_deviance(weights);
    if ((std::isfinite(after) && after <= before + 1e-13 * std::abs(before)) ||
        halving > kMostHalvings)
      break;
    step *= halving < kMostHalvings ? 0.5 : 0.0;
  }
  if (!std::isfinite(after)) return Status::kFailed;
  theta.head(columns()) += step;
  const Status status = set_dispersion(solution, weight, after, theta);
  return separated ? Status::kSeparated : status;
}

Status GlmModel::set_dispersion(const LeastSquares& solution, double weight,
                                double mean_half_deviance, Vector& theta) {
  const double scale = dispersion(mean_half_deviance);
  information_root_ = solution.root / std::sqrt(weight * scale);
  if (!family_.has_dispersion()) return Status::kOk;
  theta[columns()] = std::log(scale);
  return scale > least_dispersion_ ? Status::kOk : Status::kCollapsed;
}

RegressionSums GlmModel::sums(const Vector& weights, const Context& context) const {
  const Vector working_weights = weights.cwiseProduct(informations_);
  const double weight = weights.sum();
  return {crossproduct(data_.x.matrix(), working_residuals_, working_weights, context),
          weight > 0 ? mean_half_deviance(weights) * weight : 0, weight};
}

Status GlmModel::fit_to_sums(const RegressionSums& sums, Vector& theta, const Context& context) {
  const LeastSquares solution = solve_sums(sums.products);
  if (!solution.solved || !std::isfinite(sums.half_deviance)) return Status::kFailed;
  evaluate(theta.head(columns()), context);
  const bool separated = runs_to_infinity(solution, (-half_deviances_).array().exp(), sums.weight);
  theta.head(columns()) += solution.step;
  const Status status =
      set_dispersion(solution, sums.weight, sums.half_deviance / sums.weight, theta);
  return separated ? Status::kSeparated : status;
}

Vector GlmModel::standardise(const Vector& change) const {
  Vector standardised = change / std::sqrt(2.0);
  standardised.head(columns()) = information_root_ * change.head(columns());
  return standardised;
}

}  // namespace owl
