// Penalised least squares is least squares with one more row for each random effect (Bates et al.
// 2015). Once the effects are profiled out of it, beta's sandwich is that of a linear model.
#ifndef OWL_INFERENCE_AUGMENTED_ROWS_H
#define OWL_INFERENCE_AUGMENTED_ROWS_H

#include "../models/variance_scoring.h"

namespace owl {

// The data's rows come first, and then the effects factor by factor and group by group.
struct AugmentedRows {
  Matrix roots;      // the profiled columns, whose weighted crossproduct is the identity
  Vector residuals;  // over sigma
  Matrix whitener;   // its transpose takes coefficients of the roots to beta
};

// `spec` is that of a linear mixed model, with the rows' precisions as `prior` if they differ.
// A generalised model gives its working one, and its `noises`, which are otherwise empty.
// `weights` has each level's. It is empty if the solve fails.
AugmentedRows augmented_rows(const Spec& spec, const std::vector<Grouping>& groupings,
                             const Variances& variances, const std::vector<Vector>& noises,
                             const std::vector<Vector>& weights, const Context& context);

}  // namespace owl

#endif
