#ifndef OWL_MODELS_LAPLACE_COVARIANCE_H
#define OWL_MODELS_LAPLACE_COVARIANCE_H

#include "laplace.h"
#include "variance_scoring.h"

namespace owl {

// A generalised mixed model at its estimates, with the weights of its last fit().
struct LaplaceEstimates {
  const Vector& theta;
  const Vector& weights;
  const Variances& variances;
  const std::vector<Vector>& noises;
  const std::vector<Level>& levels;
};

// The crossproduct of each is a covariance of beta.
struct LaplaceWhiteners {
  Matrix full;
  Matrix given_variances;  // and given phi; its inverse is the variance of beta's score
};

// At fixed weights. RX alone leaves out the
// curvature of log|L|, and that the variances and phi are estimated, which in small groups of
// binary rows adds several percent. So the information is found from differences of the whole
// score. Where that is not positive definite, both are RX'^-1.
//
// It leaves the model's expansion and its design's last solve elsewhere.
LaplaceWhiteners laplace_whiteners(LaplaceRegression& model, const LaplaceEstimates& estimates,
                                   const Context& context);

}  // namespace owl

#endif
