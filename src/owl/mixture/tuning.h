// The statistical tuning constants of mixtures. Those of the cut are in rule/tuning.h.
#ifndef OWL_MIXTURE_TUNING_H
#define OWL_MIXTURE_TUNING_H

#include <array>

#include "../rule/tuning.h"

namespace owl::tuning {

// ---- The shrunk form

// Its prior is worth at most so many rows, times d + 2: the fewest that give a covariance matrix a
// finite mean. On the development sets of inst/studies/mixture-real.R, 4 and 16 do about as well.
constexpr double kPriorRowsPerColumn = 8;

// A small component of that form is a clump of outliers if most of its rows lie within this share
// of the mean squared distance: only the prior then gives it its width.
constexpr double kClumpWithin = 1.0 / 8;

// ---- Spurious components of the other forms, whose likelihood is unbounded. Fits at a numeric eps
// depend on each of these, so they must not change. Variances and distances are in pooled units.
// Real components of the same size seldom pass these bounds, and those that re-weighting makes of a
// skewed cluster do.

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

// The background is normal out to the distance with this normal score, which holds 95% of its mass.
constexpr double kBackgroundEdge = 1.645;

// A value counts as at most so many standard deviations out there. That bounds what a gross error
// costs a fit, which would otherwise gain by giving it a component.
constexpr double kFarthest = 30;

// A Bernoulli background's probability stays this far from 0 and 1, so that it cannot describe a
// real cluster.
constexpr double kLeastBackgroundChance = 0.15;

}  // namespace owl::tuning

#endif
