#include "pooled_rows.h"

namespace owl {
namespace {

bool have_same_sums(const WeightSums& a, const WeightSums& b) {
  constexpr double kRounding = 1e-11;
  return std::abs(a.lost - b.lost) <= kRounding * a.units &&
         std::abs(a.scale.observed - b.scale.observed) <= kRounding * a.scale.observed;
}

}  // namespace

PooledRows::PooledRows(Model& model, Reference& reference, const Vector& theta,
                       const RuleState& state, const Context& context) {
  if (model.rows() <= tuning::kLargeRows || !model.can_pool()) return;
  Vector loglik(model.rows());
  model.loglik(theta, loglik, context);
  kept_ = rows_beyond(reference.squared_residuals(theta, loglik, state),
                      tuning::kPooledResidual * tuning::kPooledResidual);
  if (2 * static_cast<Index>(kept_.size()) < model.rows())
    model_ = model.pooled(kept_, theta, context);
}

Solution PooledRows::alternate(Model& model, AutoRule& rule, const Vector& theta,
                               const Stopping& stopping, const Context& context) const {
  if (!model_) return owl::alternate(model, rule, theta, stopping, context);
  const auto reference = model_->reference();
  AutoRule pooled(*reference, model_->mass(), rule.state(), rule.least_cut(),
                  rule.bounds().among(kept_, model_->rows()));
  const Run run = owl::alternate(*model_, pooled, theta, stopping, context).run;
  if (run.status != Status::kOk) return owl::alternate(model, rule, theta, stopping, context);
  rule.parameters = pooled.parameters;
  Solution end = owl::alternate(model, rule, run.theta, {0}, context);
  if (end.run.status != Status::kFailed && have_same_sums(rule.sums(), pooled.sums())) {
    end.run.status = Status::kOk;
  } else {
    end = owl::alternate(model, rule, run.theta, stopping, context);
  }
  end.run.follow(run);
  return end;
}

}  // namespace owl
