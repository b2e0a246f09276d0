#include "left_out.h"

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

void LeftOutRule::solve(RuleFit& fit, Stopping stopping, const Context& context) {
  // In standard errors. Among many rows some weights always move, so it grows with the rows.
  constexpr double kTolerancePerRow = 1e-7;
  constexpr double kLargestTolerance = 0.01;
  constexpr double kLeastTolerance = 1e-7;  // rounding in the leverages leaves about this much
  const double rows = model_.mass().total();
  stopping.tolerance =
      std::max({stopping.tolerance * std::sqrt(rows), kLeastTolerance,
                is_plain() ? 0 : std::min(kTolerancePerRow * rows, kLargestTolerance)});
  const Vector theta = start(context);
  if (theta.size() == 0) return;
  fit.solution = alternate(model_, *this, theta, stopping, context);
  if (fit.solution.run.status == Status::kFailed) return;
  fit.solution.weights = levels_.back().weights();
  fit.normalise(std::max(1 - model_.mass().mean(fit.solution.weights.array()), 0.0));
  fit.solution.step.slope = std::nan("");
}

}  // namespace owl
