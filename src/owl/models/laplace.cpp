#include "laplace.h"

#include "../design/subsets.h"
#include "../numeric/inner_loops.h"
#include "../numeric/line_search.h"
#include "../rule/tuning.h"

namespace owl {
namespace {

// For central differences of the information, whose relative error is then about its square.
constexpr double kCentralStep = 1e-4;

}  // namespace

LaplaceRegression::LaplaceRegression(const Spec& spec, const std::vector<Grouping>& groupings)
    : Regression(RegressionData::from(spec), Registry<Family>::make(spec.word("model"), spec),
                 std::make_unique<RandomEffects>(spec.table("x"), groupings)),
      glm_(dynamic_cast<const GlmFamily&>(family())),
      effects_(dynamic_cast<RandomEffects&>(design())),
      x_(spec.table("x")) {
  given.emplace(spec);
  expansion_.rows.information.resize(rows(), 1);
  expansion_.rows.residuals.resize(rows(), 1);
  expansion_.rows.information_slopes.resize(rows());
}

RowDerivatives LaplaceRegression::row_at(Index row, double eta, double phi) const {
  const Observations& rows = data_.observations;
  return glm_.GlmFamily::row_derivatives(rows.y.column()[row], rows.prior.column()[row], eta, phi);
}

void LaplaceRegression::expand(const Vector& theta, const Context& context) {
  // Of the expected information, which keeps a working residual finite.
  constexpr double kLeastObserved = 1e-10;
  expansion_.eta = linear_predictors(theta).col(0);
  expansion_.phi = phi(theta);
  WorkingRows& out = expansion_.rows;
  for_each_block(context, rows(), [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      const double eta = expansion_.eta[i];
      const double step = kCentralStep * glm_.link().unit(eta);
      const RowDerivatives row = row_at(i, eta, expansion_.phi);
      const double information = std::max(row.eta_eta, kLeastObserved * row.information);
      const double slope = (row_at(i, eta + step, expansion_.phi).eta_eta -
                            row_at(i, eta - step, expansion_.phi).eta_eta) /
                           (2 * step);
      const double residual = row.eta / information;
      const bool regular = std::isfinite(information + slope + residual);
      out.information(i) = regular ? information : 0;
      out.residuals(i) = regular ? residual : 0;
      out.information_slopes[i] = regular ? slope : 0;
    }
  });
}

Vector LaplaceRegression::mean_scores() const {
  const WorkingRows& own = expansion_.rows;
  return own.information.col(0).array() *
             (own.residuals.col(0) + effects_.random_part(effects_.mode_excess)).array() -
         own.information_slopes.array() * effects_.prediction_variances_given_beta.array() / 2;
}

// log|L| changes with phi through the information itself, and through the modes.
DispersionSums LaplaceRegression::laplace_sums(const Vector& weights, const Vector& theta,
                                               const Context& context) {
  const double own = phi(theta);
  const Derivatives all = derivatives(theta);
  const Vector eta = linear_predictors(theta).col(0);
  const Vector excess = effects_.random_part(effects_.mode_excess);
  double determinant = 0;
  for (Index i = 0; i < rows(); ++i) {
    if (weights[i] == 0) continue;
    const double slope = (row_at(i, eta[i], own + kCentralStep).eta_eta -
                          row_at(i, eta[i], own - kCentralStep).eta_eta) /
                         (2 * kCentralStep);
    determinant += weights[i] * (slope * effects_.prediction_variances_given_beta[i] / 2 -
                                 excess[i] * all.eta_phi(i));
  }
  evaluate(theta.head(effects_.size()), own, context);
  const double half_deviance = weighted_sum(working().half_deviances, weights);
  const double precision = glm_.precision(own);
  const double trimmed =
      glm_.dispersion() == Dispersion::kScale ? half_deviance * (1 / consistency - 1) : 0;
  return {weights.sum(),
          std::max(half_deviance + trimmed - determinant / precision, half_deviance / 2),
          weighted_sum(all.phi, weights) + precision * trimmed - determinant,
          weighted_sum(all.phi_phi, weights)};
}

double LaplaceRegression::cost(const Vector& weights, const VectorView& coefficients, double phi,
                               const Context& context) {
  evaluate(coefficients, phi, context);
  return glm_.precision(phi) * weighted_sum(working().half_deviances, weights) +
         effects_.penalty(coefficients);
}

// RX lacks the curvature of log|L|, so where most groups' outcomes are all alike, beta overshoots.
void LaplaceRegression::damp_reversals(const Vector& step) {
  const Vector own = effects_.standardise(step) / effects_.beta_length;
  const bool reverses =
      last_step_.size() > 0 && own.dot(last_step_) < tuning::kReversal * last_step_.squaredNorm();
  effects_.beta_length = reverses ? effects_.beta_length / 2
                                  : std::min(effects_.beta_length * tuning::kStepRecovery, 1.0);
  last_step_ = own;
}

Status LaplaceRegression::fit(const Vector& weights, Vector& theta, const Context& context) {
  constexpr int kMostSteps = 40;  // an effect without a bound moves by about 1 in each
  constexpr double kShortMove = 0.3;
  if (has_phi() && solved_weights_.size() > 0) {
    const DispersionSums sums = laplace_sums(solved_weights_, theta, context);
    const double next = glm_.next_phi(phi(theta), sums);
    phi_move_ = std::abs(next - phi(theta)) * std::sqrt(std::abs(sums.curvature));
    theta[effects_.size()] = next;
    if (glm_.collapsed(next)) return Status::kCollapsed;
  }
  auto coefficients = theta.head(effects_.size());
  for (int step = 0; step < kMostSteps; ++step) {
    expand(theta, context);
    const LeastSquares solution = effects_.solve(weights, expansion_.rows, coefficients, context);
    if (!solution.solved) return Status::kFailed;
    damp_reversals(solution.step);
    const double before = cost(weights, coefficients, phi(theta), context);
    if (!std::isfinite(before)) return Status::kFailed;
    // Rounding in the penalty's terms, which may cancel, must not stop the last steps.
    const double rounding = 1e-12 * weights.sum();
    const double share = share_of_step(before + rounding, [&](double own) {
      return cost(weights, coefficients + own * solution.step, phi(theta), context);
    });
    coefficients += share * solution.step;
    Matrix moves = Matrix::Zero(rows(), 1);
    effects_.add_predictors(solution.step, 0, moves);
    double longest = 0;
    for (Index i = 0; i < rows(); ++i) {
      if (weights[i] > kLeastCountedWeight && expansion_.rows.information(i) > 0)
        longest = std::max(longest, std::abs(moves(i)) / glm_.link().unit(expansion_.eta[i]));
    }
    if (share == 0 || longest < kShortMove) break;
  }
  solved_weights_ = weights;
  return Status::kOk;
}

bool LaplaceRegression::is_separated(const Vector& weights) const {
  constexpr double kVastError = 1e3;  // in the predictor, and for a typical value of a column
  constexpr double kLostInformation = 1e-7;
  if (!glm_.can_separate()) return false;
  const Matrix errors = scale_columns(effects_.rx.whitener(), column_scales(x_));
  if (!(errors.norm() > kVastError)) return false;
  const Array from_beta = effects_.prediction_variances - effects_.prediction_variances_given_beta;
  return (weights.array() > kLeastCountedWeight && from_beta > kVastError * kVastError &&
          expansion_.rows.information.col(0).array() < kLostInformation)
      .any();
}

}  // namespace owl
