#include "loop.h"

#include <cmath>

#include "../numeric/anderson.h"
#include "../numeric/linear_algebra.h"

namespace owl {
namespace {

// The map whose fixed point is sought. Its state is theta, and then the rule's parameters.
class Iteration {
 public:
  Iteration(Model& model, Rule& rule, Index size, const Context& context)
      : model_(model), rule_(rule), size_(size), context_(context) {}

  double weigh(const Vector& state) {
    theta_ = state.head(size_);
    rule_.parameters = state.tail(state.size() - size_);
    loglik.resize(model_.rows());
    model_.loglik(theta_, loglik, context_);
    const double okl = rule_.weigh(theta_, loglik, context_) + model_.penalty();
    return std::isnan(okl) ? kInfinity : okl;
  }

  // Writes the image of the state that was last weighed.
  Status advance(Vector& image) {
    const Status ruled = rule_.update();
    if (ruled == Status::kFailed) return ruled;
    const Status fitted = model_.refit(rule_.weights, theta_, context_);
    if (fitted == Status::kFailed) return fitted;
    image = concatenate(theta_, rule_.parameters);
    return all_finite(image) ? std::max(ruled, fitted) : Status::kFailed;
  }

  Vector standardise(const Vector& change) const {
    if (change.size() == size_) return model_.standardise(change);
    const Vector own = model_.standardise(change.head(size_));
    return own.size() == 0 ? own : concatenate(own, change.tail(change.size() - size_));
  }

  Vector loglik;

 private:
  Model& model_;
  Rule& rule_;
  Index size_;
  const Context& context_;
  Vector theta_;
};

// Whether a step takes back nearly all of the one before.
bool undoes(const Vector& step, const Vector& before) {
  constexpr double kNearlyAll = 0.9;
  return step.size() == before.size() && step.dot(before) < -kNearlyAll * before.squaredNorm();
}

}  // namespace

double loglik_distance(const Vector& first, const Vector& second, const Vector& weights,
                       const RowMass& mass) {
  double sum = 0;
  for (Index i = 0; i < weights.size(); ++i) {
    const double difference = first[i] - second[i];
    sum += weights[i] > 0 ? mass[i] * weights[i] * difference * difference : 0;
  }
  return std::isnan(sum) ? kInfinity : std::sqrt(sum / mass.total());
}

Solution alternate(Model& model, Rule& rule, const Vector& theta, const Stopping& stopping,
                   const Context& context) {
  // Longer steps are still choosing a local minimum, which extrapolation could overshoot.
  constexpr double kLongestExtrapolatedStep = 0.1;
  constexpr int kStallsAtNoiseFloor = 5;
  // Without descent, extrapolation can keep returning to a point that is only nearly fixed. When so
  // many steps have brought no shorter one, it pauses for the rest of a round.
  constexpr int kPatience = 30;
  constexpr int kRound = 100;
  Iteration iteration(model, rule, theta.size(), context);
  Vector state = concatenate(theta, rule.parameters);
  Run run;
  run.okl = iteration.weigh(state);
  run.trace.push_back(run.okl);
  run.status = Status::kNotConverged;
  Anderson anderson([&](const Vector& change) { return iteration.standardise(change); });
  double shortest = kInfinity;
  double length = kInfinity;
  int stalls = 0;
  double record = kInfinity;  // the shortest step of all
  int since_record = 0;
  double damping = 1;  // the share of each step that is taken
  Vector last_change;  // empty after an extrapolation

  while (run.status == Status::kNotConverged && run.iterations < stopping.max_iterations) {
    context.check_interrupt();
    ++run.iterations;
    const bool provisional = rule.provisional();
    Vector image;
    const Status status = iteration.advance(image);
    if (status == Status::kFailed) return {};

    const Vector raw_change = image - state;
    const std::optional<double> own_length = rule.step_length(raw_change);
    const Vector change =
        status == Status::kOk && !own_length ? iteration.standardise(raw_change) : Vector();
    const bool smooth = change.size() > 0;
    // Without descent the iteration can fall into a cycle of two states, which damping breaks.
    if (!rule.descends() && undoes(change, last_change)) {
      damping /= 2;
      anderson.forget();
    }
    if (smooth && damping < 1) image = state + damping * raw_change;
    Vector guess;
    // Without descent, the only sign of a bad extrapolation is a longer step after it.
    const bool diverging = !rule.descends() && change.norm() > length;
    const bool paused = !rule.descends() && since_record % kRound >= kPatience;
    if (smooth && change.norm() < kLongestExtrapolatedStep && !diverging && !paused) {
      guess = anderson.extrapolate(state, image);
      if (guess.size() > 0 && !model.allows((guess - image).head(theta.size()))) {
        guess = Vector();
        anderson.forget();
      }
    } else {
      anderson.forget();
    }
    last_change = guess.size() > 0 ? Vector() : change;

    const Vector last_loglik = smooth || own_length ? Vector() : std::move(iteration.loglik);
    const double before = run.okl;
    const double rounding = 1e-14 * (1 + std::abs(before));
    const double highest = rule.descends() ? before + rounding : std::numeric_limits<double>::max();
    if (guess.size() > 0 && (run.okl = iteration.weigh(guess)) <= highest) {
      state = std::move(guess);
    } else {
      if (guess.size() > 0) anderson.forget();
      state = std::move(image);
      run.okl = iteration.weigh(state);
    }
    run.trace.push_back(run.okl);

    length = own_length.value_or(change.norm());
    if (last_loglik.size() > 0) {
      length = loglik_distance(iteration.loglik, last_loglik, rule.weights, model.mass());
    }
    constexpr double kShorter = 0.9;
    since_record = length < kShorter * record ? 0 : since_record + 1;
    if (since_record == 0) record = length;
    // Rounding, or an inexact fit, can keep steps above the tolerance for ever.
    // Short steps that neither shrink nor lower okl have reached that floor.
    const bool is_short = length < std::sqrt(stopping.tolerance);
    const bool stalled =
        is_short && length >= shortest &&
        (!rule.descends() ||
         run.okl >= *std::min_element(run.trace.begin(), run.trace.end() - 1) - rounding);
    stalls = stalled ? stalls + 1 : 0;
    shortest = is_short ? std::min(shortest, length) : kInfinity;
    if (status != Status::kOk) {
      run.status = status;
    } else if (!provisional &&
               (length < stopping.tolerance || stalls >= kStallsAtNoiseFloor ||
                (rule.descends() && std::abs(before - run.okl) < stopping.least_gain))) {
      run.status = Status::kOk;
    }
  }
  if (rule.provisional()) {
    rule.finish();
    run.okl = run.trace.back() = iteration.weigh(state);
  }
  if (run.okl == kInfinity) return {};
  run.theta = state.head(theta.size());
  return {std::move(run), std::move(rule.weights), std::move(iteration.loglik), {}};
}

}  // namespace owl
