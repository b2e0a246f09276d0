#ifndef OWL_RULE_FIT_SHAPE_H
#define OWL_RULE_FIT_SHAPE_H

#include "shape.h"

namespace owl {

// A fit of the plain rule, and its rows' robustness weights.
struct PlainFit {
  FittedRows rows;
  Vector weights;
};

// The plain rule's fit to the rows whose response is not this value, as it judges all rows.
using FitWithout = std::function<std::optional<PlainFit>(double value)>;

// Nothing if it would add to no row's weight in `plain`. It does not depend on the order of the
// rows. `theta` and `scale` are left to the caller: those of `fit_without` if that gave a fit.
std::optional<ResidualShape> fit_shape(const GivenRows& data, const PlainFit& plain,
                                       const RowMass& mass, const Context& context,
                                       const FitWithout& fit_without = {});

}  // namespace owl

#endif
