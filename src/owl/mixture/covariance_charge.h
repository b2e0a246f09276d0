// The penalty for giving each component a covariance of its own. BIC charges for every entry, which
// is far too much when the components are alike. Here the covariances are integrated out, under an
// inverse Wishart about the pooled one whose strength is chosen by the data.
#ifndef OWL_MIXTURE_COVARIANCE_CHARGE_H
#define OWL_MIXTURE_COVARIANCE_CHARGE_H

#include "../types.h"

namespace owl {

struct CovarianceCosts {
  double charge = 0;   // the maximised log-likelihood less the integrated one
  double penalty = 0;  // the part of it that a prior had in the fit
  double df = 0;       // the number of entries that such a prior left free, in effect
};

// For covariances that were fitted without a prior. `ratios` has a column per component: its
// variances over the pooled ones, along the axes that both share. `sizes` count the observations
// behind each. The axes are those of one covariance matrix if `dense`, and else independent.
CovarianceCosts covariance_charge(const Matrix& ratios, const Vector& sizes, bool dense);

}  // namespace owl

#endif
