// The prior of the "shrunk" form, which draws the components' covariances S_j towards a common one.
// That is their harmonic mean C, which minimises their divergence
//
//   D = sum_j KL(N(0, C) || N(0, S_j)) = sum_j log(det(S_j) / det(C)) / 2
//
// An inverse Wishart prior worth v rows has the penalty v D. Here v has a gamma prior and is
// integrated out, which gives a log(1 + v0 D / a). So the prior is worth v0 / (1 + v0 D / a) rows:
// nearly v0 if the clusters are alike, and few if the data show that they differ. The shape,
// a, is the number of entries in which the covariances can differ.
#ifndef OWL_MIXTURE_COVARIANCE_PRIOR_H
#define OWL_MIXTURE_COVARIANCE_PRIOR_H

#include "covariance_charge.h"

namespace owl {

// A tangent to the penalty lies above it, so this M step cannot raise okl:
//
//   S_j = (the component's scatter + scatter) / (its weight + rows)
struct CovariancePrior {
  double penalty = 0;
  double rows = 0;
  Matrix scatter;

  // For components with so many rows.
  CovarianceCosts costs(const Vector& sizes) const;
};

// For a start, whose components have no covariances yet but the pooled one.
CovariancePrior first_covariance_prior(const Matrix& pool);

// A whitener is the inverse of a covariance's lower Cholesky factor. The penalty is infinite if the
// covariances have no common one.
CovariancePrior covariance_prior(const std::vector<Matrix>& whiteners);

}  // namespace owl

#endif
