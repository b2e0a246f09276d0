// A linear mixed model, weighed at each level. A row of trust w has the variance sigma^2 / w.
// A group of trust v has the covariance of its own estimates over v, so as v falls to 0 its
// effects become fixed ones.
#ifndef OWL_MODELS_MIXED_H
#define OWL_MODELS_MIXED_H

#include "../fit/loop.h"
#include "variance_scoring.h"

namespace owl {

// The entries for levels are those of the factors in turn, and then of the rows.
struct MixedSettings {
  std::vector<double> eps;  // as Level takes them
  std::vector<bool> by_rule;
  bool restricted = true;  // REML
  Stopping stopping;
};

struct MixedFit {
  Run run;
  Variances variances;
  Vector beta;
  Matrix covariance;  // of beta, with allowance for the weighing
  // For Satterthwaite's degrees of freedom: that covariance without the allowance, its slopes
  // in some coordinates of the variances, and the information about those.
  Matrix plain_covariance;
  std::vector<Matrix> covariance_slopes;
  Matrix information;
  std::vector<Matrix> effects;           // a column for each group
  std::vector<Matrix> effect_variances;  // likewise, given beta
  std::vector<Vector> trusts;
  std::vector<Vector> misfits;
  Vector residuals;
  Vector leverages;  // at full weight
};

// Unless the run fails, all of the fit is filled. May throw TooMuchFill.
MixedFit fit_mixed(const MixedData& data, const MixedSettings& settings, const Context& context);

}  // namespace owl

#endif
