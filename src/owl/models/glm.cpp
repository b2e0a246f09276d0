#include "glm.h"

#include "../design/subsets.h"
#include "../numeric/inner_loops.h"
#include "../numeric/line_search.h"
#include "../numeric/order.h"
#include "../rule/count_judge.h"
#include "../rule/scale_judge.h"
#include "binary_judge.h"

namespace owl {

SearchPlan regression_plan(Index rows, Index columns, double eps) {
  constexpr double kMissProbability = 1e-6;
  constexpr double kMostWork = 1e8;    // rows * columns^2, summed over starts
  constexpr double kIdleRows = 25000;  // so many rows of starts cost next to nothing
  SearchPlan plan;
  plan.screening_rows = std::max<Index>(400, 12 * columns);
  if (eps == 0) return plan;
  const auto size =
      static_cast<double>(rows < 2 * plan.screening_rows ? rows : plan.screening_rows);
  const auto p = static_cast<double>(std::max<Index>(columns, 1));
  const double needed = std::log(kMissProbability) / std::log1p(-std::pow(1 - eps, p));
  const double wanted = std::min(std::max(needed, kIdleRows / size), 500.0);
  plan.starts = static_cast<int>(std::max(std::min(wanted, kMostWork / (size * p * p)), 10.0));
  plan.finalists = std::min(10, plan.starts / 4);
  return plan;
}

SearchPlan GlmModel::plan(double eps) const {
  SearchPlan plan = regression_plan(mass().extent(), columns(), eps);
  plan.screening_steps = 3;
  plan.starts = std::min(plan.starts, 150);
  plan.finalists = std::min(plan.finalists, 5);
  return plan;
}

std::unique_ptr<Model> GlmModel::subset(const Rows& rows) const {
  const Rows kept = with_identifying_rows(data_.x, rows);
  return on({data_.x.select(kept), data_.y.select(kept), data_.prior.select(kept),
             data_.offset.select(kept), data_.guess.select(kept), data_.step,
             RowMass(static_cast<Index>(kept.size()))});
}

Vector GlmModel::linear_predictors(const Vector& theta) const {
  Vector eta = data_.offset.column();
  add_product(data_.x.matrix(), theta.head(columns()), eta);
  return eta;
}

void GlmModel::evaluate(const Vector& coefficients, double phi, const Context& context) {
  if (family_->dispersion() != Dispersion::kShape) phi = 0;
  if (half_deviances_.size() > 0 && coefficients == evaluated_ && phi == evaluated_phi_) return;
  evaluated_ = coefficients;
  evaluated_phi_ = phi;
  half_deviances_.resize(rows());
  informations_.resize(rows());
  working_residuals_.resize(rows());
  for_each_block(context, rows(), [&](Index first, Index count) {
    Vector eta = data_.offset.column().segment(first, count);
    add_product(data_.x.matrix().middleRows(first, count), coefficients, eta);
    for (Index i = first; i < first + count; ++i) {
      const RowTerms terms = family_->terms(data_.y.column()[i], eta[i - first], phi);
      half_deviances_[i] = data_.prior.column()[i] * terms.half_deviance;
      informations_[i] = data_.prior.column()[i] * terms.information;
      working_residuals_[i] = terms.working_residual;
    }
  });
}

double GlmModel::mean_half_deviance(const Vector& weights) const {
  return weighted_mean(half_deviances_, weights);
}

// glm()'s first step. If that leaves the range of valid means, as the inverse and
// identity links can, the fit nearest to a constant takes its place.
Vector GlmModel::first_coefficients(const Vector& weights, const Context& context) {
  const auto guess = data_.guess.column();
  Vector working_weights(rows());
  Vector response(rows());
  for (Index i = 0; i < rows(); ++i) {
    const RowTerms terms = family_->terms(data_.y.column()[i], guess[i], 0);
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
    evaluate(solution.step, 0, context);
    if (constant || std::isfinite(mean_half_deviance(weights))) return solution.step;
  }
  return Vector::Zero(columns());
}

// Some IRLS steps on the weighted rows, from no earlier estimate. Nothing if they fail.
Vector GlmModel::fit_afresh(const Vector& weights, const Context& context) {
  constexpr int kSteps = 4;
  Vector theta = Vector::Zero(columns() + static_cast<Index>(has_phi()));
  theta.head(columns()) = first_coefficients(weights, context);
  for (int step = 0; step < kSteps; ++step) {
    evaluate(theta.head(columns()), phi(theta), context);
    if (fit(weights, theta, context) == Status::kFailed) return {};
  }
  return theta;
}

Vector GlmModel::robust_start(int index, Random& random, const Context& context) {
  const Vector response = data_.guess.column() - data_.offset.column();
  if (index == 1) return start_from_rows(central_half(data_.x, response), context);
  if (scales_.size() == 0) scales_ = column_scales(data_.x);
  return start_at(elemental_fit(data_.x, response, scales_, random), context);
}

Vector GlmModel::start_from_rows(const Vector& weights, const Context& context) {
  const Vector theta = fit_afresh(weights, context);
  return theta.size() > 0 ? start_at(theta.head(columns()), context) : theta;
}

Vector GlmModel::start(int index, double /*eps*/, Random& random, const Context& context) {
  if (index == 0) return fit_afresh(mass().values(), context);
  const Vector theta = robust_start(index, random, context);
  return theta.allFinite() ? theta : Vector();
}

Vector GlmModel::start_at(const Vector& coefficients, const Context& context) {
  constexpr double kMedianOfChiSquare = 0.4549364231195724;
  if (!has_phi()) return coefficients;
  evaluate(coefficients, 0, context);
  Vector theta(columns() + 1);
  theta << coefficients,
      family_->first_phi(2 * mass().quantile(half_deviances_, 0.6) / kMedianOfChiSquare);
  return theta;
}

void GlmModel::loglik(const Vector& theta, Vector& out, const Context& context) {
  evaluate(theta.head(columns()), phi(theta), context);
  const double precision = family_->precision(phi(theta));
  if (precision > 0 && precision < kInfinity) {
    family_->peaks(data_.y.column(), data_.prior.column(), phi(theta), out);
    out -= precision * half_deviances_;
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
  if (!family_->can_separate() || columns() == 0 ||
      solution.removed_norm > kNegligibleGain * std::sqrt(weight * family_->deviance_unit()))
    return false;
  Vector moves = Vector::Zero(rows());
  add_product(data_.x.matrix(), solution.step, moves);
  const auto counts = weights.array() > 1e-3;
  const bool singular = solution.root.bottomRows(1).isZero(0);
  return (counts && informations_.array() > 0 && moves.array().abs() > kRealMove).any() ||
         (singular && (counts && informations_.array() == 0).any());
}

Status GlmModel::fit(const Vector& weights, Vector& theta, const Context& context) {
  const Vector working_weights = weights.cwiseProduct(informations_);
  const LeastSquares solution =
      least_squares(data_.x.matrix(), working_residuals_, working_weights, context);
  if (!solution.solved) return Status::kFailed;
  const bool separated = runs_to_infinity(solution, weights, weights.sum());

  auto coefficients = theta.head(columns());
  coefficients += solution.step * share_of_step(mean_half_deviance(weights), [&](double share) {
                    evaluate(coefficients + solution.step * share, phi(theta), context);
                    return mean_half_deviance(weights);
                  });
  const DispersionSums sums = dispersion_sums(weights, theta);
  if (!std::isfinite(sums.half_deviance)) return Status::kFailed;

  const Vector before = theta;
  const Status status = step_phi(solution, sums, theta);
  if (family_->dispersion() == Dispersion::kShape) {
    const Vector step = theta - before;
    Vector values(rows());
    const auto cost = [&](double share) {
      loglik(before + step * share, values, context);
      return -weighted_mean(values, weights);
    };
    theta = before + step * share_of_step(cost(0), cost);
  }
  return separated ? Status::kSeparated : status;
}

DispersionSums GlmModel::dispersion_sums(const Vector& weights, const Vector& theta) const {
  DispersionSums sums{weights.sum()};
  if (sums.weight > 0) sums.half_deviance = mean_half_deviance(weights) * sums.weight;
  if (family_->dispersion() == Dispersion::kShape) {
    const Vector eta = linear_predictors(theta);
    for (Index i = 0; i < rows(); ++i) {
      if (weights[i] == 0) continue;
      const RowDerivatives row =
          family_->derivatives(data_.y.column()[i], data_.prior.column()[i], eta[i], phi(theta));
      sums.score += weights[i] * row.phi;
      sums.curvature += weights[i] * row.phi_phi;
    }
  }
  return sums;
}

// Moves phi, and notes the information that standardise() needs.
Status GlmModel::step_phi(const LeastSquares& solution, const DispersionSums& sums, Vector& theta) {
  if (has_phi()) theta[columns()] = family_->next_phi(phi(theta), sums);
  information_root_ = solution.root * std::sqrt(family_->precision(phi(theta)) / sums.weight);
  phi_root_ = std::sqrt(sums.curvature > 0 ? sums.curvature / sums.weight : 0.5);
  return family_->collapsed(phi(theta)) ? Status::kCollapsed : Status::kOk;
}

RegressionSums GlmModel::sums(const Vector& weights, const Vector& theta,
                              const Context& context) const {
  const Vector working_weights = weights.cwiseProduct(informations_);
  return {crossproduct(data_.x.matrix(), working_residuals_, working_weights, context),
          dispersion_sums(weights, theta)};
}

Status GlmModel::fit_to_sums(const RegressionSums& sums, Vector& theta, const Context& context) {
  const LeastSquares solution = solve_sums(sums.products);
  if (!solution.solved || !std::isfinite(sums.dispersion.half_deviance)) return Status::kFailed;
  evaluate(theta.head(columns()), phi(theta), context);
  const bool separated =
      runs_to_infinity(solution, (-half_deviances_).array().exp(), sums.dispersion.weight);
  theta.head(columns()) += solution.step;
  const Status status = step_phi(solution, sums.dispersion, theta);
  return separated ? Status::kSeparated : status;
}

Vector GlmModel::standardise(const Vector& change) const {
  Vector standardised = phi_root_ * change;
  standardised.head(columns()) = information_root_ * change.head(columns());
  return standardised;
}

std::unique_ptr<Judge> GlmModel::judge() {
  if (family_->response() == Response::kContinuous) {
    const LogUnit log_unit = [](const Vector& theta) { return theta[theta.size() - 1]; };
    return scale_judge(*this, log_unit, columns(), data_.step);
  }
  if (data_.step == 0) return binary_judge(*this);
  const auto exposures = data_.prior.column().array() / data_.step;
  const auto means = [this, exposures](const Vector& theta) -> Vector {
    const auto mean = [&](double eta) { return family_->link().mean(eta).value; };
    return exposures * linear_predictors(theta).unaryExpr(mean).array();
  };
  const auto variances = [this](const Vector& theta) {
    Vector values = linear_predictors(theta);
    for (Index i = 0; i < rows(); ++i) {
      const double slope = family_->link().mean(values[i]).slope / data_.step;
      const double information =
          family_->terms(data_.y.column()[i], values[i], phi(theta)).information;
      values[i] =
          data_.prior.column()[i] * slope * (slope / information) / family_->precision(phi(theta));
    }
    return values;
  };
  const bool bounded = family_->response() == Response::kProportions;
  return count_judge(*this, {exposures * data_.y.column().array(),
                             bounded ? Vector(exposures) : Vector(), means, variances, columns()});
}

Vector GlmModel::squares(const Vector& theta, const Vector& /*loglik*/) const {
  return 2 * family_->precision(phi(theta)) * half_deviances_.cwiseMax(0.0);
}

Matrix GlmModel::derivatives(const Vector& theta) const {
  const Vector eta = linear_predictors(theta);
  return tabulate_derivatives(rows(), has_phi(), [&](Index i) {
    return family_->derivatives(data_.y.column()[i], data_.prior.column()[i], eta[i], phi(theta));
  });
}

}  // namespace owl
