// A model for the rows' standard deviations: log(sd) = z gamma.
#ifndef OWL_DESIGN_SCALE_MODEL_H
#define OWL_DESIGN_SCALE_MODEL_H

#include <cmath>

#include "../numeric/row_mass.h"

namespace owl {

// A standard deviation this far below the typical one has collapsed: it leaves the normal equations
// a condition number of 1e10.
constexpr double kCollapsedRatio = 1e-5;

// A resistant gamma, by the median regression of log(distances). Those that are 0, as in an exact
// fit, are left out. It is empty if all are.
Vector resistant_log_sds(const Table& z, const Vector& distances, const RowMass& mass);

// The degrees of freedom behind each row's estimated sd, where each row adds its `share` of one.
// In a model with an sd for each group, that is the group's total.
Vector scale_df(const Table& z, const Vector& shares);

// The squared normal score of a t variable, given its square (Wallace 1959), and its derivative.
inline double normal_square(double square, double df) {
  return (df - 0.5) * std::log1p(square / df);
}
inline double normal_square_slope(double square, double df) { return (df - 0.5) / (df + square); }

}  // namespace owl

#endif
