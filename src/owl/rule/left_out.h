#ifndef OWL_RULE_LEFT_OUT_H
#define OWL_RULE_LEFT_OUT_H

#include "auto.h"
#include "level.h"

namespace owl {

// The rule for a model with an effect for each group. A residual from such a fit hides its own
// outlier and blames the rest of the group, so each unit is compared with its prediction from all
// the others. That depends on the last weights, which are therefore part of the rule's state.
//
// A subclass gives the start, the left-out residuals and the step in the scale. Its weigh() sets
// `squares` and `df` at every level, and returns okl().
class LeftOutRule : public Rule {
 public:
  explicit LeftOutRule(Model& model) : model_(model) {}

  // The plain rule, and then if the `settings` allow shapes, the rule with their bounds. The fit's
  // state has the rows' cut and shape, and its scale is left to the caller.
  RuleFit solve(const RuleSettings& settings, const Context& context);

  Status update() final;
  bool descends() const final { return false; }
  std::optional<double> step_length(const Vector& change) const final {
    return weights_move_ + parameters_move(change);
  }

 protected:
  // A resistant theta, with the levels' weights and the scale to match. Nothing if it fails.
  virtual Vector start(const Context& context) = 0;

  // A level's units, with their predictions from the others and their signed residuals. Follows
  // weigh().
  virtual std::pair<GivenRows, FittedRows> left_out_units(Index level,
                                                          const Vector& theta) const = 0;

  // Follows the update of the levels. It also sets `weights` for the next fit.
  virtual Status update_scale() = 0;

  // How far the last iteration moved theta and the scale, in standard errors.
  virtual double parameters_move(const Vector& change) const = 0;

  bool is_plain() const;
  double okl(const Vector& loglik) const;

  std::vector<Level> levels_;  // the rows are the last

 private:
  // A `rough` fit is only close enough for a shape to be fitted to it.
  RuleFit iterate(const Vector& theta, Stopping stopping, bool rough, const Context& context);
  Vector restored_shares() const;

  Model& model_;
  double weights_move_ = 0;
};

}  // namespace owl

#endif
