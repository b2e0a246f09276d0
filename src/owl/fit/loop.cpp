#include "loop.h"

#include <cmath>

#include "anderson.h"

namespace owl {
namespace {

// Whether a step takes back nearly all of the one before.
bool undoes(const Vector& step, const Vector& before) {
  constexpr double kNearlyAll = 0.9;
  return step.size() == before.size() && step.dot(before) < -kNearlyAll * before.squaredNorm();
}

}  // namespace

ModelSteps::ModelSteps(Model& model, WeightSolver& solver, double eps, Context context)
    : weights(model.rows()),
      model_(model),
      solver_(solver),
      eps_(eps),
      context_(std::move(context)) {
  solver_.set_mass(model.mass());
  solver_.improve_on(Vector(), true);
}

double ModelSteps::weigh(const Vector& theta) {
  loglik.swap(previous_loglik_);
  loglik.resize(model_.rows());
  model_.loglik(theta, loglik, context_);
  step = solver_.solve(loglik, eps_, weights, context_);
  return std::isnan(step.okl) ? kInfinity : step.okl;
}

double ModelSteps::settle(const Vector& theta) {
  solver_.improve_on(weights, false);
  return weigh(theta);
}

Status ModelSteps::refit(Vector& theta) {
  solver_.improve_on(weights, true);
  return model_.refit(weights, theta, context_);
}

Vector ModelSteps::standardise(const Vector& change) const { return model_.standardise(change); }

double ModelSteps::movement() const {
  return loglik_distance(loglik, previous_loglik_, weights, model_.mass());
}

double loglik_distance(const Vector& first, const Vector& second, const Vector& weights,
                       const RowMass& mass) {
  double sum = 0;
  for (Index i = 0; i < weights.size(); ++i) {
    const double difference = first[i] - second[i];
    sum += weights[i] > 0 ? mass[i] * weights[i] * difference * difference : 0;
  }
  return std::isnan(sum) ? kInfinity : std::sqrt(sum / mass.total());
}

Run alternate(Steps& steps, Vector theta, const Stopping& stopping, const Context& context) {
  // Longer steps are still choosing a basin, which a leap could overshoot.
  constexpr double kLongestExtrapolatedStep = 0.1;
  constexpr int kStallsAtNoiseFloor = 5;
  Run run;
  run.okl = steps.weigh(theta);
  run.trace.push_back(run.okl);
  run.status = Status::kNotConverged;
  Anderson anderson;
  double shortest = kInfinity;
  double length = kInfinity;
  int stalls = 0;
  double stride = 1;   // the share of each step that is taken
  Vector last_change;  // empty after a leap

  while (run.status == Status::kNotConverged && run.iterations < stopping.max_iterations) {
    context.check_interrupt();
    ++run.iterations;
    Vector image = theta;
    const bool provisional = steps.provisional();
    const Status fitted = steps.refit(image);
    if (fitted == Status::kFailed) return {};

    const Vector change = fitted == Status::kOk ? steps.standardise(image - theta) : Vector();
    const bool smooth = change.size() > 0;
    // Without okl to descend, steps can go to and fro for ever. Shorter ones meet between.
    if (!steps.descends() && undoes(change, last_change)) {
      stride /= 2;
      anderson.forget();
    }
    if (smooth && stride < 1) image = theta + stride * (image - theta);
    Vector guess;
    // Without okl to check it, a leap shows that it went wrong by a longer step after it.
    const bool astray = !steps.descends() && change.norm() > length;
    if (smooth && change.norm() < kLongestExtrapolatedStep && !astray) {
      guess = anderson.extrapolate(theta, image, steps);
    } else {
      anderson.forget();
    }

    last_change = guess.size() > 0 ? Vector() : change;

    const double before = run.okl;
    const double rounding = 1e-14 * (1 + std::abs(before));
    const double highest =
        steps.descends() ? before + rounding : std::numeric_limits<double>::max();
    if (guess.size() > 0 && (run.okl = steps.weigh(guess)) <= highest) {
      theta = std::move(guess);
    } else {
      if (guess.size() > 0) anderson.forget();
      theta = std::move(image);
      run.okl = steps.weigh(theta);
    }
    run.trace.push_back(run.okl);

    // Rounding, or an inexact fit, can keep steps above the tolerance for ever.
    // Short steps that neither shrink nor lower okl have reached that floor.
    length = smooth ? change.norm() : steps.movement();
    const bool stalled =
        length < std::sqrt(stopping.tolerance) && length >= shortest &&
        (!steps.descends() ||
         run.okl >= *std::min_element(run.trace.begin(), run.trace.end() - 1) - rounding);
    stalls = stalled ? stalls + 1 : 0;
    shortest = std::min(shortest, length);
    if (fitted != Status::kOk) {
      run.status = fitted;
    } else if (!provisional &&
               (length < stopping.tolerance || stalls >= kStallsAtNoiseFloor ||
                (steps.descends() && std::abs(before - run.okl) < stopping.least_gain))) {
      run.status = Status::kOk;
    }
  }
  if (steps.provisional()) run.okl = run.trace.back() = steps.settle(theta);
  if (run.okl == kInfinity) return {};
  run.theta = std::move(theta);
  return run;
}

}  // namespace owl
