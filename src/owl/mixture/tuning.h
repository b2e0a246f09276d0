// The statistical tuning constants of mixtures. Those of the cut are in rule/tuning.h.
#ifndef OWL_MIXTURE_TUNING_H
#define OWL_MIXTURE_TUNING_H

#include <array>

#include "../rule/tuning.h"

namespace owl::tuning {

// ---- Spurious components. Variances and distances are in pooled units. Real components of the
// same size seldom pass these bounds, and those that re-weighting makes of a skewed cluster do.

// A clump's variances have a geometric mean below the first, or one is below the second.
constexpr double kClumpOnAverage = 1.0 / 8;
constexpr double kClumpInOneDirection = 1.0 / 100;

// A slice's have a geometric mean below the first, and another mean lies within the second.
constexpr double kSliceOnAverage = 1.0 / 4;
constexpr double kSliceDistance = 4;

// Either is spurious if its share of the rows is at most so many times the radius. A slice may be
// larger, because its rows gained the weight that others lost.
constexpr double kLargestClump = 1.25;
constexpr double kLargestSlice = 2;

// ---- eps = "auto"

// The radii of the initial estimates, as shares of the largest allowed. A large radius can drop
// whole clusters as outliers, so smaller ones compete.
constexpr std::array kMixtureRadii{1.0, 0.5, 0.25, 0.0625, 0.0};

// A tight group with at most this share of the rows is taken for outliers, and not for a cluster.
constexpr double kSmallShare = 0.08;

// This share of the background is Cauchy, for rows too far out for any normal to explain.
constexpr double kCauchyShare = 0.01;

// Distances from the median count as at most so many typical ones in the background's width, so
// that a gross error does not flatten it.
constexpr double kFarthest = 30;

// A Bernoulli background's probability stays this far from 0 and 1, so that it cannot describe a
// real cluster.
constexpr double kLeastBackgroundChance = 0.15;

}  // namespace owl::tuning

#endif
