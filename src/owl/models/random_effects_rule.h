#ifndef OWL_MODELS_RANDOM_EFFECTS_RULE_H
#define OWL_MODELS_RANDOM_EFFECTS_RULE_H

#include "../rule/left_out.h"
#include "mixed.h"
#include "regression.h"

namespace owl {

// The median polish on each factor's first column.
Polish polish_groups(Vector values, const std::vector<Grouping>& groupings);

// What linear and generalised mixed models share: a level for each factor and one for the rows, and
// the iteration of the variance components. A generalised model's residual variance stays at 1.
class RandomEffectsRule : public LeftOutRule {
 protected:
  // A resistant start alternates so many times between the fit and the variances.
  static constexpr int kStartRounds = 3;

  // A unit with less than this share of a typical one's precision does not count in a median.
  static constexpr double kUninformed = 1e-6;

  // The model's design is RandomEffects.
  RandomEffectsRule(Regression& model, const MixedSettings& settings);

  Index factors() const { return static_cast<Index>(design_.groupings().size()); }

  // Sets the rows' weights and the design's Lambda, from the levels and the variances.
  void prepare_fit();

  // Replaces `scores_` by those of the factors.
  void find_group_scores();

  // Behind the variance of a level, which has its `scores_`.
  double level_df(Index level) const;

  // A round of the start: each variance is set so that its groups' median square is a chi-square's.
  // The scores were found at the residual variance `before`.
  void match_group_medians(double before);

  // A far row's own prediction variance would excuse any residual, so it takes a near row's.
  void bound_far_variances(Vector& variances) const;

  // A group's residual is the normal score of its distance, signed by its first effect. Its mean is
  // that of its rows' initial `fixed` part.
  std::pair<GivenRows, FittedRows> left_out_groups(Index factor, const VectorView& fixed) const;

  // After a damped step of Fisher scoring, if there is one.
  std::optional<Variances> next_variances(const Scoring& equations);

  double parameters_move(const Vector& change) const override;

  // Fills the variances, the effects, the weights and the covariances of beta. The crossproduct of
  // `whitener` is the plain covariance, and it is RX'^-1 up to a factor near the identity.
  void describe_levels(MixedFit& fit, const Matrix& whitener, const Scoring& equations) const;

  RandomEffects& design_;
  bool restricted_;
  std::vector<Vector> noises_;  // as group_scores() takes them
  std::vector<UnitScores> scores_;
  Variances variances_;

 private:
  Rows near_rows_;  // empty unless "auto" has far rows to judge
  double variances_move_ = 0;
  double damping_ = 1;
  Vector last_step_;
  Vector last_score_;  // the information times that step
};

}  // namespace owl

#endif
