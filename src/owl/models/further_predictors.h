// Starts and checks for the predictors after the first, in a regression on a DistributionalFamily.
#ifndef OWL_MODELS_FURTHER_PREDICTORS_H
#define OWL_MODELS_FURTHER_PREDICTORS_H

#include "../fit/search.h"
#include "dense.h"

namespace owl {

// Null unless the model's family is one.
const ScaleFamily* scale_family(const Regression& model);

// Each row's log(sd), for a ScaleFamily.
Vector log_sds(const DenseRegression& model, const Vector& theta);

// The first predictor's coefficients, and then a resistant scale or the guess for the others.
Vector with_further(DenseRegression& model, const Vector& first);

// A search in the contamination neighbourhood with the further predictors constant, since one that
// may trim a group can shrink its scale to 0. Nothing if it fails.
Vector resistant_start(DenseRegression& model, SearchSettings settings, const Context& context);

// Whether the scale of any rows with weight has fallen to nothing.
bool has_collapsed(const DenseRegression& model, const Vector& theta, const Vector& weights);

}  // namespace owl

#endif
