#include "rank_scores.h"

#include "../numeric/order.h"
#include "tuning.h"

namespace owl {
namespace {

RankScores centred(RankScores own, const Vector& values, const Vector& mass) {
  double sum = 0;
  for (Index i = 0; i < values.size(); ++i) sum += mass[i] * own(values[i]);
  own.scores.array() -= sum / mass.sum();
  return own;
}

}  // namespace

RankScores RankScores::of(const Vector& values, const Vector& mass) {
  constexpr Index kKnots = 21;
  constexpr double kTiedWithinRange = 1e-6;  // the tolerance of an iterated fit
  constexpr double kTiedWithinSize = 1e-13;
  const Vector grid =
      Vector::LinSpaced(kKnots, -tuning::kLargestRankScore, tuning::kLargestRankScore);
  const Vector shares = grid.unaryExpr([](double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; });
  RankScores result{weighted_quantiles(values, mass, shares), Vector(kKnots)};
  const Vector& knots = result.knots;
  const double tied = kTiedWithinRange * (knots[3 * kKnots / 4] - knots[kKnots / 4]) +
                      kTiedWithinSize * std::abs(knots[kKnots / 2]);
  for (Index first = 0, last = 0; first < kKnots; first = last) {
    while (last < kKnots && !(knots[last] - knots[first] > tied)) ++last;
    if (shares[last - 1] - shares[first] > tuning::kLargestTiedShare) return {};
    const Array run = grid.segment(first, last - first);
    const Array density = (-run.square() / 2).exp();
    result.scores.segment(first, last - first).setConstant((run * density).sum() / density.sum());
  }
  return centred(std::move(result), values, mass);
}

RankScores RankScores::squared(const Vector& values, const Vector& mass) const {
  return centred({knots, scores.cwiseAbs2().cwiseMin(tuning::kLargestSquaredScore)}, values, mass);
}

double RankScores::operator()(double value) const {
  const Index last = knots.size() - 1;
  if (!(value > knots[0])) return scores[0];
  if (value >= knots[last]) return scores[last];
  // So few knots are counted faster than they are searched: every fourth, and then three more.
  constexpr Index kStride = 4;
  Index from = 0;
  for (Index k = kStride; k < last; k += kStride) from += knots[k] <= value ? kStride : 0;
  Index above = from + 1;
  for (Index k = 1; k < kStride; ++k)
    above += static_cast<Index>(knots[std::min(from + k, last)] <= value);
  const double share = (value - knots[above - 1]) / (knots[above] - knots[above - 1]);
  return scores[above - 1] + (std::isnan(share) ? 0 : share * (scores[above] - scores[above - 1]));
}

}  // namespace owl
