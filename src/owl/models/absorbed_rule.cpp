#include "absorbed_rule.h"

#include "left_out_residuals.h"

namespace owl {
namespace {

class AbsorbedRule final : public LeftOutRule {
 public:
  AbsorbedRule(AbsorbedRegression& model, LevelSettings settings, bool repeats)
      : LeftOutRule(model),
        model_(model),
        residuals_(model.has_counts() ? left_out_counts(model, repeats, settings.automatic)
                                      : left_out_normal(model, repeats)) {
    levels_.emplace_back(model.mass(), 1, settings);
  }

  double weigh(const Vector& theta, const Vector& loglik, const Context& context) override {
    residuals_->predict(weights);
    rows().squares = residuals_->squares(context);
    rows().df = model_.mass().sum(rows().weights().array()) - static_cast<double>(theta.size());
    return okl(loglik);
  }

  Vector scale() const { return residuals_->reference_scale(); }

 private:
  Level& rows() { return levels_.back(); }

  Vector start(const Context& context) override {
    constexpr int kRounds = 2;
    weights = residuals_->first_weights(model_.polish_weights(Vector(), context));
    Vector theta = model_.start_from(weights, context);
    Vector loglik(model_.rows());
    for (int round = 0; round < kRounds && theta.size() > 0; ++round) {
      model_.loglik(theta, loglik, context);
      residuals_->predict(weights);
      residuals_->start_scale(weights, context);
      rows().start(residuals_->squares(context));
      weights = residuals_->first_weights(rows().weights());
      if (model_.refit(weights, theta, context) == Status::kFailed) return {};
    }
    return theta;
  }

  std::pair<GivenRows, FittedRows> left_out_units(Index /*level*/,
                                                  const Vector& theta) const override {
    return {model_.given.value(), residuals_->fitted_rows(model_.linear_predictors(theta).col(0))};
  }

  Status update_scale() override {
    last_scale_ = residuals_->scale();
    residuals_->step_scale(rows().squares, rows().weights(), rows().trimming());
    weights = rows().weights().array().max(tuning::kLeastWeight / (1 + rows().squares.array()));
    return Status::kOk;
  }

  double parameters_move(const Vector& change) const override {
    const Vector per_row = model_.standardise(change);
    return per_row.norm() +
           per_row.head(model_.absorbed().x().cols()).norm() * std::sqrt(model_.mass().total()) +
           residuals_->scale_move(last_scale_);
  }

  AbsorbedRegression& model_;
  std::unique_ptr<LeftOutResiduals> residuals_;
  double last_scale_ = 1;
};

}  // namespace

RuleFit solve_left_out(AbsorbedRegression& model, LevelSettings level, bool repeats,
                       const RuleSettings& settings, const Context& context) {
  const auto plain = [&] { return solve_at(model, 0, {}, settings.search, context); };
  if (level.eps == 0) return plain();
  AbsorbedRule rule(model, level, repeats);
  RuleFit fit = rule.solve(settings, context);
  fit.state.scale = rule.scale();
  fit.radii = {level.eps};
  fit.lost_shares = {fit.eps};
  return level.automatic ? with_fallback(std::move(fit), plain) : fit;
}

}  // namespace owl
