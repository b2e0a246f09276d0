// The covariance of each group's random effects, from the variance components and its weight.
#ifndef OWL_MODELS_GROUP_COVARIANCES_H
#define OWL_MODELS_GROUP_COVARIANCES_H

#include "variance_scoring.h"

namespace owl {

// A factor's covariance counts as at least this share of a typical group's sampling variance. So
// each block of Lambda has an inverse, which keeps half of its digits.
constexpr double kLeastVariance = 1e-8;

// A residual variance below this share of an effect's is lost to rounding.
constexpr double kLeastResidualShare = 1e-11;

// The sampling variances of a typical group's own estimates, in units of sigma^2.
Vector typical_noise(const Grouping& grouping);

// The same for rows of unequal `information`, as a mean over groups of these `weights`.
Vector typical_noise(const Grouping& grouping, const Vector& information, const Vector& weights);

// A factor's covariance in those units.
Small relative_covariance(const Variances& variances, Index factor, const Vector& noise);

// A group of weight v gets the covariance (covariance + noise) / v - noise.
void set_lambdas(RandomEffects& design, Index factor, const Variances& variances,
                 const Vector& noise, const Vector& weights);

}  // namespace owl

#endif
