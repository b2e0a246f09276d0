// A mixed model with robustness weights at each level. A row's weight multiplies its
// log-likelihood given the effects. A group of weight v has the total variance of its own estimates
// over v, so as v falls to 0 its effects become fixed ones.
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
  bool estimates_only = false;  // as for a refit: only the run is filled

  bool is_plain() const {
    return std::all_of(levels.begin(), levels.end(),
                       [](LevelSettings own) { return own.eps == 0; });
  }
};

// Its theta is beta, and then any phi of a generalised model.
struct MixedFit : RuleFit {
  Variances variances;
  std::vector<Vector> noises;  // as group_scores() takes them
  // Restricted or not, or by Laplace's approximation, and up to a constant of the fixed part and
  // the data. It has this meaning only if every weight is 1.
  double marginal_loglik = 0;
  Matrix covariance;                  // of beta, with each level's variance inflation
  Matrix covariance_given_variances;  // only of a generalised model, where that differs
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
  Vector residuals;  // of a generalised model, the left-out working ones over their errors
  Vector leverages;  // at full weight
  // Of a generalised model: the linear one that it is near its estimates, less the offset.
  Vector working_response;
  Vector working_weights;
};

// `spec` is that of a GlmFamily's regression, or else of linear_model(), whose prior weights and
// offsets are already folded in. The latter's `x1`, if any, has columns in which the rows' log
// variances are linear, without a constant. Unless the
// run fails, all of the fit is filled. May throw TooMuchFill.
MixedFit solve_mixed(const Spec& spec, const std::vector<Grouping>& groupings,
                     const MixedSettings& settings, const Context& context);

}  // namespace owl

#endif
