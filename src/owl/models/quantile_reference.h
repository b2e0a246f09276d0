#ifndef OWL_MODELS_QUANTILE_REFERENCE_H
#define OWL_MODELS_QUANTILE_REFERENCE_H

#include "../rule/reference.h"
#include "dense.h"

namespace owl {

// For a ScaleFamily: each row's own fitted distribution, widened to a t by the uncertainty of its
// scale. A censored row has the least surprising residual that it may have had, so events and
// censored rows are judged by one tail probability.
//
// The first entry of its scale is the log of the factor by which trimming has shrunk the variances.
std::shared_ptr<Reference> quantile_reference(DenseRegression& model);

}  // namespace owl

#endif
