// A linear mixed model with robustness weights at each level. A row of weight w has the variance
// sigma^2 / w. A group of weight v has the total variance of its own estimates over v, so as v
// falls to 0 its effects become fixed ones.
#ifndef OWL_MODELS_MIXED_H
#define OWL_MODELS_MIXED_H

#include "../rule/auto.h"
#include "variance_scoring.h"

namespace owl {

// Entries for levels are those of the factors in turn, and then of the rows.
struct MixedSettings {
  std::vector<LevelSettings> levels;
  bool restricted = true;  // REML
  RuleSettings
      start;  // for the linear fits that start it; the rule takes its `shape` and stopping too
};

// Its theta is beta.
struct MixedFit : RuleFit {
  Variances variances;
  Matrix covariance;  // of beta, with each level's variance inflation
  // For Satterthwaite's degrees of freedom: that covariance without the inflation, its slopes
  // in some coordinates of the variances, and the information about those.
  Matrix plain_covariance;
  std::vector<Matrix> covariance_slopes;
  Matrix information;
  std::vector<Matrix> effects;           // a column for each group
  std::vector<Matrix> effect_variances;  // likewise, given beta
  std::vector<Vector> level_weights;
  std::vector<std::optional<ResidualShape>> shapes;
  std::vector<double> restored_shares;
  std::vector<Vector> squares;  // of each level's left-out residuals
  Vector residuals;
  Vector leverages;  // at full weight
};

// `spec` is that of linear_model(), so prior weights and offsets are already folded in. Its `x1`,
// if any, has columns in which the rows' log variances are linear, without a constant. Unless the
// run fails, all of the fit is filled. May throw TooMuchFill.
MixedFit solve_mixed(const Spec& spec, const std::vector<Grouping>& groupings,
                     const MixedSettings& settings, const Context& context);

}  // namespace owl

#endif
