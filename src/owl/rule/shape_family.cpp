#include "shape_family.h"

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"
#include "../numeric/row_mass.h"
#include "../numeric/special.h"

namespace owl {

std::pair<Vector, double> ShapeFamily::weigh(const Array& squares, const Vector& mass,
                                             const Trimming& trimming) {
  WeightSums sums{mass.sum()};
  Vector weights = mass;
  for (const Index i : rows_beyond(squares.matrix(), trimming.function().threshold))
    weights[i] *= sums.trim(trimming.function(), squares[i], mass[i]);
  return {weights, next_cut(sums, trimming)};
}

Vector ShapeFamily::ridge_step(const MatrixView& x, const Vector& residuals, const Vector& weights,
                               const Vector& ridge, const Vector& from) {
  const Index p = x.cols();
  const Matrix sums = weighted_crossproduct(x, residuals, weights);
  const Cholesky root(sums.topLeftCorner(p, p) + diagonal_matrix(ridge));
  if (!root.exists()) return Vector::Zero(p);
  const Vector step = root.solve(sums.row(p).head(p).transpose() - ridge.cwiseProduct(from));
  return all_finite(step) ? step : Vector::Zero(p);
}

Vector ShapeFamily::with_first(double first, Index size, double rest) {
  Vector values = Vector::Constant(size, rest);
  values[0] = first;
  return values;
}

Vector ShapeFamily::location_ridge(Index size, double freedom) {
  return with_first(1 / kHeld, size, 1 / std::max(freedom, 1 / kHeld));
}

Vector ShapeFamily::spread_ridge(Index size, double intercept, double slope) {
  Vector ridge = with_first(intercept, size, tuning::kPredictorPriorFactor * slope);
  if (size > 1) ridge[1] = slope;
  return ridge;
}

double ShapeFamily::mixture_loglik(const CleanDensities& clean, Array& lost,
                                   const ScoredRows& rows) {
  constexpr int kSteps = 10;  // of EM
  constexpr double kLeastShare = 1e-6;
  constexpr double kDf = tuning::kOutlierDf;
  const Index p = rows.scores.cols();
  const Array mass = rows.mass;
  const Array& e = clean.values;
  const double peak =
      std::exp(log_gamma((kDf + 1) / 2) - log_gamma(kDf / 2)) / std::sqrt(kDf * kPi);

  lost = lost.max(kLeastShare);
  Rows suspects;
  for (Index i = 0; i < lost.size(); ++i) {
    if (lost[i] > kLeastShare) suspects.push_back(i);
  }
  const auto lost_median = [&](const Vector& values) {
    if (suspects.empty()) return weighted_quantiles(values, mass, Vector::Constant(1, 0.5))[0];
    return weighted_quantiles(select_rows(values, suspects),
                              select_rows(Vector(mass * lost), suspects),
                              Vector::Constant(1, 0.5))[0];
  };
  double centre = lost_median(e);
  double width = std::max(lost_median((e - centre).abs()) / kNormalQuartile, clean.sd);
  const double share = std::min((mass * lost).sum() / mass.sum(), 0.5);
  Vector logits = with_first(std::log(share / (1 - share)), p, 0);
  const auto shares = [&]() -> Array {
    Vector odds = times(rows.scores, -logits);
    exp_in_place(odds);
    return (1 / (1 + odds.array())).max(kLeastShare * kLeastShare).min(1 - kLeastShare);
  };
  const auto squares = [&] { return ((e - centre) * (1 / width)).square(); };
  const Vector ridge = with_first(kLeastShare, p, tuning::kOutlierSharePrior);

  Array prior = shares();
  Array density;
  for (int step = 0; step < kSteps; ++step) {
    const Array variances = prior * (1 - prior);
    logits += ridge_step(rows.scores, (lost - prior) / variances, mass * variances, ridge, logits)
                  .cwiseMax(-1)
                  .cwiseMin(1);
    prior = shares();
    const Array precisions = mass * lost * (kDf + 1) / (kDf + squares());
    centre = (precisions * e).sum() / precisions.sum();
    width = std::sqrt((precisions * (e - centre).square()).sum() / (mass * lost).sum());
    width = std::max(width, clean.sd);
    static_assert(kDf == 5, "The density below has the power (df + 1) / 2.");
    const Array outlier = prior * (peak / width) / (1 + squares() * (1 / kDf)).cube();
    density = (outlier + (1 - prior) * clean.densities).max(1e-300);
    lost = (outlier / density).max(kLeastShare * kLeastShare);
  }
  Vector logs = density;
  log_in_place(logs);
  return rows.mass.dot(logs);
}

// Heavy tails are best described by a narrower clean part than the moments give, so the spread is
// lowered for as long as that gains.
double ShapeFamily::contaminated_loglik(const ShapeParameters& shape,
                                        const ScoredRows& rows) const {
  constexpr int kMostNarrowings = 4;
  constexpr double kNarrowing = 0.2;
  ShapeParameters narrowed = shape;
  double trimmed = 0;
  double best = -kInfinity;
  for (int step = 0; step <= kMostNarrowings; ++step, narrowed.spread[0] -= kNarrowing) {
    const CleanDensities clean = densities(narrowed, rows);
    Array lost = 1 - clean.squares.unaryExpr(shape.weight_function());
    if (step == 0) trimmed = weighted_mean(lost.matrix(), rows.mass);
    double loglik = mixture_loglik(clean, lost, rows);
    // The outliers' component can take a whole noisy arm, of which the cut trims only the tails.
    // Over counts it is only roughly a probability, so its own share is not used.
    const double share =
        is_discrete() ? trimmed : std::max(trimmed, weighted_mean(lost.matrix(), rows.mass));
    loglik -= tuning::kLossPenalty * (rows.mass.sum() + tuning::kLossPriorRows) * share * share;
    if (!(loglik > best)) break;
    best = loglik;
  }
  return best;
}

}  // namespace owl
