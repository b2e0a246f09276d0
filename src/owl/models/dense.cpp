#include "dense.h"

#include <utility>

#include "../design/subsets.h"
#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"
#include "further_predictors.h"
#include "label_reference.h"
#include "quantile_reference.h"

namespace owl {
namespace {

constexpr int kStartSteps = 4;  // of IRLS

// Of a predictor of a DistributionalFamily, in one step: the root mean square, for a logarithm or a
// logit.
constexpr double kLongestMove = 2;

// A category's own parameter has no estimate in a sample that lacks it.
void add_missing_categories(const Table& y, Rows& rows) {
  const auto code = [&](Index row) { return static_cast<std::size_t>(y.column()[row]); };
  std::vector<char> seen(static_cast<std::size_t>(y.column().maxCoeff()) + 1);
  for (const Index row : rows) seen[code(row)] = 1;
  for (Index row = 0; row < y.rows(); ++row) {
    if (std::exchange(seen[code(row)], 1) == 0) rows.push_back(row);
  }
}

}  // namespace

SearchPlan DenseRegression::plan(double eps) const {
  SearchPlan plan = elemental_plan(mass().extent(), design().size(), eps);
  plan.screening_steps = 3;
  plan.starts = std::min(plan.starts, is_categorical() ? 16 : 150);
  plan.finalists = is_categorical() ? 2 : std::min(plan.finalists, 5);
  if (is_categorical()) plan.screening_rows *= 4;
  if (distributional() != nullptr) {
    // Its steps cost several times those of one predictor.
    constexpr Index kStartsPerColumn = 8;
    const Index columns = std::max<Index>(dense().x().cols(), 3);
    plan.starts = std::min(plan.starts, static_cast<int>(kStartsPerColumn * columns));
    plan.finalists = std::min(plan.finalists, 2);
  }
  // Start 1 is then a search of its own. More would find scales that shrink onto a few rows.
  if (dense().further_vary()) plan.starts = plan.finalists = std::min(plan.starts, 1);
  return plan;
}

const Table* DenseRegression::columns() const {
  if (!columns_) columns_ = dense().all_columns();
  return &*columns_;
}

std::unique_ptr<Model> DenseRegression::clone() const { return with_data(data_, dense().copy()); }

std::unique_ptr<Model> DenseRegression::select(const Rows& rows, bool keeps_mass) const {
  Rows kept = dense().identifying(rows);
  if (family().response() == Response::kCategories)
    add_missing_categories(data_.observations.y, kept);
  RegressionData data = data_.select(kept);
  if (!keeps_mass) data.mass = RowMass(data.mass.rows());
  return with_data(std::move(data), dense().select(kept));
}

Vector DenseRegression::plain_start(const Context& context) {
  return fit_afresh(mass().values(), kStartSteps, context);
}

// Extra zeros often have a second maximum, at which a predictor all but separates them.
Vector DenseRegression::restart(const Vector& weights, const Context& context) {
  if (!has_counts() || !dense().further_vary()) return {};
  return descend(fit_afresh(weights, kStartSteps, context), weights, kRough.max_iterations,
                 context);
}

Vector DenseRegression::descend(Vector theta, const Vector& weights, int steps,
                                const Context& context) {
  constexpr double kTolerance = 0.01;  // in standard errors of one row
  Vector values(rows());
  for (int step = 0; step < steps && theta.size() > 0; ++step) {
    const Vector before = theta;
    loglik(theta, values, context);
    const Status status = fit(weights, theta, context);
    if (status == Status::kFailed) return {};
    if (status != Status::kOk || standardise(theta - before).norm() < kTolerance) break;
  }
  return theta;
}

Vector DenseRegression::start(int index, double eps, Random& random, const Context& context) {
  if (index == 0) return plain_start(context);
  if (index == 1 && dense().further_vary()) {
    SearchSettings settings;
    settings.eps = eps;
    settings.seed = random.below(1 << 30);
    return resistant_start(*this, settings, context);
  }
  const Vector theta = is_categorical() ? subsample_start(index, random, context)
                                        : elemental_start(index, random, context);
  return all_finite(theta) ? theta : Vector();
}

Vector DenseRegression::start_at(const Vector& coefficients, const Context& context) {
  constexpr double kQuantile = 0.6;  // above the median, since a start fits some rows exactly
  if (coefficients.size() < design().size()) return with_further(*this, coefficients);
  if (!has_phi()) return coefficients;
  evaluate(coefficients, 0, context);
  const double deviance = 2 * mass().quantile(working().half_deviances, kQuantile);
  const double phi = family().first_phi(deviance / (kNormalQuartile * kNormalQuartile));
  return concatenate(coefficients, Vector::Constant(1, phi));
}

Vector DenseRegression::start_from_rows(const Vector& weights, const Context& context) {
  const Vector theta = fit_afresh(weights, kStartSteps, context);
  return theta.size() > 0 ? start_at(theta.head(design().size()), context) : theta;
}

Vector DenseRegression::elemental_start(int index, Random& random, const Context& context) {
  const Vector response = data_.guess.column() - data_.offset.column();
  if (index == 1) return start_from_rows(central_half(dense().x(), response), context);
  if (scales_.size() == 0) scales_ = column_scales(dense().x());
  return start_at(elemental_fit(dense().x(), response, scales_, random), context);
}

Vector DenseRegression::certainties(const Vector& theta) const {
  const Vector sizes = family().certainties(linear_predictors(theta));
  return sizes.array().isNaN().select(kInfinity, sizes);
}

Vector DenseRegression::subsample_start(int index, Random& random, const Context& context) {
  constexpr double kRowsPerCoefficient = 10;
  constexpr int kRefits = 3;
  if (index == 1) return start_from_rows(central_half(dense().x(), Vector::Ones(rows())), context);
  const double few =
      kRowsPerCoefficient * static_cast<double>(design().size()) / static_cast<double>(rows());
  const double share = index < 4 ? 1 : std::min(few, 0.5);
  Vector weights(rows());
  for (Index i = 0; i < rows(); ++i) weights[i] = static_cast<double>(random.uniform() < share);
  Vector coefficients = first_coefficients(weights, context);
  // Labels flipped far from the boundary can reverse the coefficients, but seldom rotate them.
  // The rows near the boundary then show the true sign.
  for (int refit = 0; refit < kRefits && index % 4 != 0; ++refit) {
    const Vector sizes = certainties(coefficients);
    const double most = quantile(sizes, index % 2 == 0 ? 0.6 : 0.35);
    coefficients = first_coefficients((sizes.array() <= most).cast<double>(), context);
  }
  return start_at(coefficients, context);
}

Status DenseRegression::fit(const Vector& weights, Vector& theta, const Context& context) {
  if (is_categorical()) shrink_if_saturated(weights, theta, context);
  const Status status = Regression::fit(weights, theta, context);
  collapsed_ = status != Status::kFailed && has_collapsed(*this, theta, weights);
  return collapsed_ ? Status::kCollapsed : status;
}

// A group without events has such a direction in its location, whose unit is the guessed scale.
bool DenseRegression::allows(const Vector& change) const {
  if (distributional() == nullptr) return true;
  if (scale_family(*this) != nullptr && family().can_separate()) {
    const Vector moves = times(dense().x().matrix(), dense().part(change, 0));
    if (!(moves.cwiseAbs().maxCoeff() <= kLongestMove * std::exp(data_.guess.column(1).maxCoeff())))
      return false;
  }
  return longest_share(change, mass().values()) == 1;
}

double DenseRegression::longest_share(const Vector& step, const Vector& weights) const {
  double longest = kLongestMove;
  for (Index k = has_counts() ? 0 : 1; distributional() != nullptr && k < family().predictors();
       ++k) {
    const Vector moves = times(dense().matrix(k).matrix(), dense().part(step, k));
    longest = std::max(longest, std::sqrt(weighted_mean(moves.cwiseAbs2(), weights)));
  }
  return kLongestMove / longest;
}

// A row whose probability rounds to 0 or 1 has no information, so IRLS cannot correct it. After a
// nearly separated fit, halving the coefficients brings such rows back.
void DenseRegression::shrink_if_saturated(const Vector& weights, Vector& theta,
                                          const Context& context) {
  constexpr double kSaturated = 20;  // half deviance
  const auto saturated = [&] {
    const auto prior = data_.observations.prior.column().array();
    return (weights.array() > kLeastCountedWeight &&
            working().half_deviances.array() > kSaturated * prior)
        .any();
  };
  auto coefficients = theta.head(design().size());
  while (saturated()) {
    const double before = mean_half_deviance(weights);
    evaluate(coefficients / 2, 0, context);
    if (!(mean_half_deviance(weights) < before)) break;
    coefficients /= 2;
  }
  evaluate(coefficients, 0, context);
}

RegressionSums DenseRegression::sums(const Vector& weights, const Vector& theta,
                                     const Context& context) const {
  return {dense().sums(weights, working(), context), dispersion_sums(weights, theta)};
}

Status DenseRegression::fit_to_sums(const RegressionSums& sums, Vector& theta,
                                    const Context& context) {
  const LeastSquares solution = dense().solve(sums.products);
  if (!solution.solved || !std::isfinite(sums.dispersion.half_deviance)) return Status::kFailed;
  evaluate(theta.head(design().size()), phi(theta), context);
  // The sample's weights are not known here, and its likelihoods stand in for them.
  const bool separated =
      runs_to_infinity(solution, (-working().half_deviances).array().exp(), sums.dispersion.weight);
  theta.head(design().size()) += solution.step;
  const Status status = step_phi(sums.dispersion, theta);
  return separated ? Status::kSeparated : status;
}

std::shared_ptr<Reference> DenseRegression::reference() {
  if (distributional() != nullptr && !has_counts()) return quantile_reference(*this);
  const bool labels = family().response() != Response::kContinuous && data_.rounding == 0;
  return labels ? label_reference(*this) : Regression::reference();
}

}  // namespace owl
