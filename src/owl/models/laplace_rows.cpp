#include "laplace_rows.h"

#include <utility>

#include "../numeric/normal_scores.h"
#include "../rule/count_reference.h"

namespace owl {
namespace {

// The least value on [0, end] of a function that falls and then rises, by golden sections.
template <class Function>
double least_value(double end, const Function& function) {
  constexpr int kSections = 18;
  constexpr double kGolden = 0.6180339887498949;
  double start = 0;
  double left = function((1 - kGolden) * end);
  double right = function(kGolden * end);
  for (int section = 0; section < kSections; ++section) {
    if (left < right) {
      end = start + kGolden * (end - start);
      right = std::exchange(left, function(end - kGolden * (end - start)));
    } else {
      start = end - kGolden * (end - start);
      left = std::exchange(right, function(start + kGolden * (end - start)));
    }
  }
  return std::min(left, right);
}

}  // namespace

LaplaceRows::LaplaceRows(const LaplaceRegression& model)
    : model_(model),
      kind_(model.family().response()),
      unit_(kind_ != Response::kContinuous && model.data().rounding > 0 ? model.data().rounding
                                                                        : 1) {
  for (Index i = 0; i < model.rows(); ++i) largest_count_ = std::max(largest_count_, response(i));
}

double LaplaceRows::exposure(Index row) const {
  return kind_ == Response::kContinuous ? 1
                                        : model_.data().observations.prior.column()[row] / unit_;
}

double LaplaceRows::response(Index row) const {
  return model_.data().observations.y.column()[row] * exposure(row);
}

void LaplaceRows::predict(const Vector& weights) {
  const RandomEffects& design = model_.effects();
  const auto& [eta, phi, working] = model_.expansion();
  const Vector scores = model_.mean_scores();
  means = eta - design.random_part(design.mode_excess);
  variances = design.prediction_variances;
  for (Index i = 0; i < means.size(); ++i) {
    if (weights[i] == 0) continue;
    variances[i] /= leverage_complement(weights[i] * working.information(i), variances[i]);
    means[i] -= variances[i] * weights[i] * scores[i];
  }
}

LaplaceRows::Moments LaplaceRows::moments(Index row, double eta) const {
  const Mean own = model_.glm().link().mean(eta);
  const double mean = own.value < 0 ? kInfinity : own.value * exposure(row);
  if (kind_ == Response::kCounts) return {mean, mean, mean * mean};
  if (kind_ == Response::kProportions) {
    const double base = mean * own.complement;
    return {mean, base, base * std::max(exposure(row) - 1, 0.0)};
  }
  const double shape = model_.data().observations.prior.column()[row] *
                       model_.family().precision(model_.expansion().phi);
  return {mean, mean * (mean / shape), 0};
}

// The normal score of the response in its `high` or low tail, or 0 if it lies on the other side.
double LaplaceRows::tail_score(Index row, double eta, bool high) const {
  const auto [mean, base, growth] = moments(row, eta);
  const double y = response(row);
  if (high ? y <= mean : y >= mean) return 0;
  if (!(mean > 0 && mean < kInfinity)) return kInfinity;
  if (kind_ == Response::kCounts) return count_score(y, mean, overdispersion_);
  if (kind_ == Response::kProportions)
    return proportion_score(y, exposure(row), mean / exposure(row), overdispersion_);
  const double shape = mean * (mean / base);
  return std::max((high ? 1 : -1) * gamma_score(shape, shape * (y / mean)), 0.0);
}

double LaplaceRows::signed_residual(Index row) const {
  constexpr double kFarthest = 40;  // standard deviations, at which no weight is left
  if (moments(row, model_.expansion().eta[row]).mean == kInfinity) return -kInfinity;
  const double eta = means[row];
  const Moments own = moments(row, eta);
  const double slope = model_.glm().link().mean(eta).slope * exposure(row);
  const bool high = response(row) > own.mean;
  const double score = tail_score(row, eta, high);
  double square = score * score;
  if (score < tuning::kLeastCut) {
    // No cut can be reached, so z may be taken as linear in eta.
    const double information = slope * (slope / (own.base + overdispersion_ * own.growth));
    square /= information > 0 ? 1 + variances[row] * information : 1;
  } else {
    const bool rises = model_.glm().link().mean(model_.data().guess.column()[row]).slope > 0;
    const double step = std::sqrt(variances[row]) * (high == rises ? 1 : -1);
    square = std::min(square, least_value(std::min(score, kFarthest), [&](double distance) {
                        const double rest = tail_score(row, eta + step * distance, high);
                        return rest * rest + distance * distance;
                      }));
  }
  if (kind_ == Response::kCounts) {
    const double least = moments(row, eta - tuning::kLeastCut * std::sqrt(variances[row])).mean;
    square = std::max(square, vast_mean_square(least, largest_count_ + 1));
  }
  return std::isnan(square) ? kInfinity : (high ? 1 : -1) * std::sqrt(square);
}

Vector LaplaceRows::signed_residuals(const Context& context) const {
  Vector result(model_.rows());
  for_each_block(context, model_.rows(), [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) result[i] = signed_residual(i);
  });
  return result;
}

// A Gamma's mean is its fitted eta, for the reason that LeftOutResiduals gives.
FittedRows LaplaceRows::fitted_rows() const {
  if (kind_ == Response::kProportions) return {};
  FittedRows rows{model_.expansion().eta, signed_residuals(Context())};
  if (kind_ == Response::kContinuous) return rows;
  rows.counts.resize(model_.rows());
  rows.penalties.resize(model_.rows());
  for (Index i = 0; i < model_.rows(); ++i) {
    rows.counts[i] = response(i);
    rows.means[i] = moments(i, means[i]).mean;
    rows.penalties[i] = vast_mean_square(rows.means[i], largest_count_ + 1);
  }
  rows.expected = rows.means;
  return rows;
}

// By the equation of ScaleSums. A row's moments are averaged over its prediction by Gauss and
// Hermite's rule of three nodes. That fails as V grows, and so the row counts exp(-V) times.
double LaplaceRows::step_overdispersion(const Vector& weights, double consistency) {
  constexpr std::array kNodes{-1.7320508075688772, 0.0, 1.7320508075688772};
  constexpr std::array kShares{1.0 / 6, 2.0 / 3, 1.0 / 6};
  ScaleSums sums;
  for (Index i = 0; kind_ != Response::kContinuous && i < weights.size(); ++i) {
    if (weights[i] == 0 || (kind_ == Response::kProportions && exposure(i) <= 1)) continue;
    Moments mean{0, 0, 0};
    double square = 0;
    for (std::size_t node = 0; node < kNodes.size(); ++node) {
      const Moments own = moments(i, means[i] + kNodes[node] * std::sqrt(variances[i]));
      mean.mean += kShares[node] * own.mean;
      mean.base += kShares[node] * own.base;
      mean.growth += kShares[node] * own.growth;
      square += kShares[node] * own.mean * own.mean;
    }
    const double total =
        mean.base + overdispersion_ * mean.growth + std::max(square - mean.mean * mean.mean, 0.0);
    if (!(mean.growth > 0 && total < kInfinity)) continue;
    // A proportion's slope does not vanish near 0 and 1, so its effective events are used too.
    const double events = mean.base * (mean.base / total);
    const double share = kind_ == Response::kProportions ? events / (1 + events) : 1;
    const double residual = response(i) - mean.mean;
    sums.add(weights[i] * share * std::exp(-variances[i]), residual * (residual / total),
             mean.growth / total);
  }
  const double step = sums.step(consistency);
  if (!std::isfinite(step)) return 0;
  const double most =
      kind_ == Response::kProportions ? tuning::kMostCorrelation : 1 / tuning::kLeastOverdispersion;
  const double before = overdispersion_;
  overdispersion_ =
      std::clamp(before + step, std::max(tuning::kLeastOverdispersion, before / 10), most);
  return std::abs(overdispersion_ - before) * std::sqrt(sums.information / 2);
}

double LaplaceRows::variance_ratio(Index row) const {
  if (kind_ == Response::kContinuous) return 1;
  const double eta = model_.expansion().eta[row];
  const Moments own = moments(row, eta);
  const double slope = model_.glm().link().mean(eta).slope * exposure(row);
  const double information =
      exposure(row) * model_.glm().terms(0, eta, model_.expansion().phi).information;
  const double ratio = (own.base + overdispersion_ * own.growth) / slope * (information / slope);
  return ratio > 1 && ratio < kInfinity ? ratio : 1;
}

}  // namespace owl
