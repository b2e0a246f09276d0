#ifndef OWL_MODELS_MIXED_RULE_H
#define OWL_MODELS_MIXED_RULE_H

#include "random_effects_rule.h"

namespace owl {

// The rule of a linear mixed model, which also estimates the rows' variances.
class MixedRule final : public RandomEffectsRule {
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

  FittedRows left_out_rows(const Vector& theta) const;
  void find_scores();
  Scoring scoring() const;
  void match_median_squares(double least_residual);
  void match_row_medians();
  void set_row_variances(Vector coefficients);
  bool has_collapsed(const Variances& variances) const;

  Regression& model_;
  Polish polish_;
  double resolution_;
  Table z_;
  Vector row_df_;  // behind each row's variance, if that has a model
  LeftOutPredictions others_;
  double weighted_squares_ = 0;
};

}  // namespace owl

#endif
