// Gaussian components. The likelihood is unbounded as a variance shrinks, so in
// no direction may a component's variance fall below the pooled variance over
// `max_ratio`. Unlike a bound on eigenvalues, this does not depend on the units.
// While it binds, the bound moves with the pooled variance, and okl may rise a little.
#ifndef OWL_MIXTURE_GAUSSIAN_H
#define OWL_MIXTURE_GAUSSIAN_H

#include <cstdint>

#include "components.h"

namespace owl {

enum class Covariance : std::uint8_t { kFull, kTied, kDiagonal, kSpherical };

// After the mean come the d * d entries of the covariance (full, tied) or the d
// variances (diagonal, spherical). `scales` are the columns' typical spreads,
// against which a pooled variance counts as collapsed.
std::unique_ptr<Components> gaussian_components(Covariance covariance, const Vector& scales,
                                                double max_ratio);

}  // namespace owl

#endif
