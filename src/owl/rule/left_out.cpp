#include "left_out.h"

#include <utility>

namespace owl {

bool LeftOutRule::is_plain() const {
  return std::all_of(levels_.begin(), levels_.end(),
                     [](const Level& own) { return own.is_plain(); });
}

double LeftOutRule::okl(const Vector& loglik) const {
  const RowMass& mass = model_.mass();
  WeightSums sums{mass.total()};
  for (Index i = 0; i < loglik.size(); ++i) {
    const double w = levels_.back().weights()[i];
    sums.lost += mass[i] * (1 - w);
    if (w > 0) sums.entropy += mass[i] * w * ((w < 1 ? std::log(w) : 0) - loglik[i]);
  }
  // The weights lag by an iteration, so a row may have weight and a likelihood of 0.
  return std::min(sums.okl(), 1e300);
}

Status LeftOutRule::update() {
  weights_move_ = 0;
  for (Level& level : levels_) weights_move_ += level.update();
  return update_scale();
}

RuleFit LeftOutRule::iterate(const Vector& theta, Stopping stopping, bool rough,
                             const Context& context) {
  // In standard errors. Among many rows some weights always move, so it grows with the rows.
  constexpr double kTolerancePerRow = 1e-7;
  constexpr double kLargestTolerance = 0.01;
  constexpr double kLeastTolerance = 1e-7;  // rounding in the leverages leaves about this much
  const double rows = model_.mass().total();
  stopping.tolerance =
      std::max({stopping.tolerance * std::sqrt(rows), kLeastTolerance,
                is_plain() ? 0 : std::min(kTolerancePerRow * rows, kLargestTolerance)});
  if (rough) stopping.tolerance *= tuning::kRoughFactor;
  RuleFit fit;
  if (theta.size() == 0) return fit;
  fit.solution = alternate(model_, *this, theta, stopping, context);
  if (fit.solution.run.status == Status::kFailed) return fit;
  Level& rows_level = levels_.back();
  weights = std::exchange(fit.solution.weights, rows_level.weights());
  fit.state.cut = rows_level.cut();
  if (const ResidualShape* const shape = rows_level.shape()) fit.state.shape = *shape;
  fit.slope_shares = rows_level.slope_shares();
  fit.normalise(std::max(1 - model_.mass().mean(fit.solution.weights.array()), 0.0));
  fit.solution.step.slope = std::nan("");
  return fit;
}

Vector LeftOutRule::restored_shares() const {
  Vector shares(levels_.size());
  for (Index k = 0; k < shares.size(); ++k) shares[k] = levels_[k].restored();
  return shares;
}

RuleFit LeftOutRule::solve(const RuleSettings& settings, const Context& context) {
  const Stopping& stopping = settings.search.stopping;
  bool rough = levels_.back().is_automatic() && model_.mass().extent() > tuning::kLargeRows;
  RuleFit fit = iterate(start(context), stopping, rough, context);
  for (int round = 0; settings.shape && round < tuning::kShapeRounds; ++round) {
    const Run& run = fit.solution.run;
    if (!run.is_regular()) break;
    bool changed = false;
    const Vector before = restored_shares();
    for (Index k = 0; k < before.size(); ++k) {
      if (!levels_[k].may_restore()) continue;
      auto [given, fitted] = left_out_units(k, run.theta);
      changed |= levels_[k].restore(given, std::move(fitted), context);
    }
    if (!changed) break;
    rough = false;
    fit.release_rows();
    fit = with_restored(fit, iterate(run.theta, stopping, rough, context));
    if ((restored_shares() - before).maxCoeff() < tuning::kRefittedShare) break;
  }
  if (!rough || fit.solution.run.status != Status::kOk) return fit;
  fit.release_rows();
  // The first moves, from the start's weights, turn back without being a cycle.
  levels_.back().forget_moves();
  RuleFit finished = iterate(fit.solution.run.theta, stopping, false, context);
  finished.solution.run.follow(fit.solution.run);
  return finished;
}

}  // namespace owl
