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

// A matrix whose crossproduct is the covariance of beta at fixed weights. RX alone leaves out the
// curvature of log|L|, and that the variances and phi are estimated, which in small groups of
// binary rows adds several percent. So the information is found from differences of the whole
// score. Where that is not positive definite, this is RX'^-1.
//
// It leaves the model's expansion and its design's last solve elsewhere.
Matrix laplace_whitener(LaplaceRegression& model, const LaplaceEstimates& estimates,
                        const Context& context);

}  // namespace owl

#endif
