#ifndef OWL_MODELS_MIXED_RULE_H
#define OWL_MODELS_MIXED_RULE_H

#include "../rule/left_out.h"
#include "mixed.h"
#include "regression.h"

namespace owl {

// Weights each level of a regression on RandomEffects, and estimates its variance components.
class MixedRule final : public LeftOutRule {
 public:
  // `polish` is that of the response. A sigma below `resolution` is rounding error.
  // `z` is as in RowVariances. The rule sets the model's prior weights from it.
  MixedRule(Regression& model, Polish polish, double resolution, Table z,
            const MixedSettings& settings);

  double weigh(const Vector& theta, const Vector& loglik, const Context& context) override;

  // Fills the fields that MixedFit adds. Follows solve().
  void describe(MixedFit& fit) const;

 private:
  Vector start(const Context& context) override;
  std::pair<GivenRows, FittedRows> left_out_units(Index level, const Vector& theta) const override;
  Status update_scale() override;
  double parameters_move(const Vector& change) const override;

  Index factors() const { return static_cast<Index>(design_.groupings().size()); }
  void prepare_fit();
  FittedRows left_out_rows(const Vector& theta) const;
  FittedRows left_out_groups(Index factor) const;
  void find_scores();
  Scoring scoring() const;
  void match_median_squares(double least_residual);
  void match_row_medians();
  void set_row_variances(Vector coefficients);
  bool has_collapsed(const Variances& variances) const;

  Regression& model_;
  RandomEffects& design_;
  Polish polish_;
  double resolution_;
  bool restricted_;
  Table z_;
  Vector row_df_;               // behind each row's variance, if that has a model
  std::vector<Vector> noises_;  // as group_scores() takes them
  Rows near_rows_;              // empty unless "auto" has far rows to judge
  LeftOutPredictions others_;
  std::vector<UnitScores> scores_;
  double weighted_squares_ = 0;
  Variances variances_;
  double variances_move_ = 0;
  double damping_ = 1;
  Vector last_step_;
  Vector last_score_;  // the information times that step
};

}  // namespace owl

#endif
