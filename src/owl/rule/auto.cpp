#include "auto.h"

#include <tuple>

#include "../design/far_rows.h"
#include "../numeric/least_squares.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"
#include "../weights/exact.h"
#include "fit_shape.h"
#include "pooled_rows.h"

namespace owl {
namespace {

RuleFit iterate(Model& model, Reference& reference, const Vector& theta, const RuleState& state,
                double least_cut, const Stopping& stopping, const Context& context,
                const PooledRows& pooled = {}) {
  if (reference.fixes_cut()) least_cut = kInfinity;
  AutoRule rule(reference, model.mass(), state, least_cut, least_weights(model, reference, state));
  RuleFit fit;
  fit.solution = pooled.alternate(model, rule, theta, stopping, context);
  if (fit.solution.run.status == Status::kFailed) return fit;
  fit.state = rule.state();
  fit.state.shape = state.shape;
  if (state.shape) {
    const Solution& end = fit.solution;
    fit.slope_shares = rule.bounds().slope_shares(
        end.weights, reference.squared_residuals(end.run.theta, end.loglik, fit.state));
  }
  fit.normalise(rule.lost_share());
  fit.least_cut = least_cut;
  fit.solution.run.spurious = model.spurious(fit.eps);
  return fit;
}

// The plain rule on the rows whose response is not `value`. It fails if they are too few.
RuleFit solve_without(const Model& model, double value, RuleSettings settings,
                      const Context& context) {
  const auto response = model.given.value().response.column();
  Rows rows;
  for (Index i = 0; i < response.size(); ++i) {
    if (response[i] != value) rows.push_back(i);
  }
  const auto others = rows.empty() ? nullptr : model.restricted(rows);
  if (!others) return {};
  const auto spare =
      others->mass().total() - static_cast<double>(model.given.value().columns.cols());
  if (spare < tuning::kLeastShapeRows) return {};
  settings.shape = false;
  return solve_by_rule(*others, settings, context);
}

// The plain rule, and then if a shape restores any rows, the rule with its bounds.
RuleFit iterate_and_restore(Model& model, Reference& reference, const Vector& theta,
                            const RuleState& state, double least_cut, const RuleSettings& settings,
                            const Context& context) {
  const Stopping& stopping = settings.search.stopping;
  const PooledRows pooled(model, reference, theta, state, context);
  RuleFit plain = iterate(model, reference, theta, state, least_cut, stopping, context, pooled);
  const Solution& end = plain.solution;
  if (!settings.shape || !model.given || !end.run.is_regular() || plain.eps == 0) return plain;
  const PlainFit rows{reference.fitted_rows(end.run.theta, end.loglik, plain.state.scale),
                      end.weights / end.step.level};
  std::pair origin{end.run.theta, plain.state.scale};
  const auto fit_without = [&](double value) -> std::optional<PlainFit> {
    const RuleFit beside = solve_without(model, value, settings, context);
    const Run& run = beside.solution.run;
    if (!run.is_regular() || beside.state.cut == kInfinity) return {};
    origin = {run.theta, beside.state.scale};
    Vector loglik(model.rows());
    model.loglik(run.theta, loglik, context);
    PlainFit judged{reference.fitted_rows(run.theta, loglik, beside.state.scale), {}};
    LeastWeights none;
    weigh_by_reference(reference, model.mass(), run.theta, loglik, beside.state, none,
                       judged.weights);
    return judged;
  };
  RuleState shaped = plain.state;
  shaped.shape = fit_shape(*model.given, rows, model.mass(), context, fit_without);
  if (!shaped.shape) return plain;
  std::tie(shaped.shape->theta, shaped.shape->scale) = origin;
  return with_restored(plain, iterate(model, reference, end.run.theta, shaped, least_cut, stopping,
                                      context, pooled));
}

// The fit, moved to the maximum that the ordinary fit would find with its weights. So it is that
// fit if no row has lost weight.
RuleFit at_usual_maximum(Model& model, Reference& reference, RuleFit fit, const Stopping& stopping,
                         const Context& context) {
  constexpr double kSameMaximum = 0.03;  // in standard errors of one row
  const Solution& end = fit.solution;
  if (!end.run.is_regular()) return fit;
  Vector buffer;
  const Vector theta = model.restart(model.mass().times(end.weights, buffer), context);
  if (theta.size() == 0 || model.standardise(theta - end.run.theta).norm() < kSameMaximum)
    return fit;
  RuleFit moved = iterate(model, reference, theta, fit.state, fit.least_cut, stopping, context);
  if (!moved.solution.run.is_regular()) return fit;
  moved.restored = fit.restored;
  return moved;
}

// Iterates briefly from each candidate, notes the results in `record`, and returns the best.
InitialEstimate best_of(const std::vector<InitialEstimate>& candidates, Model& model,
                        Reference& reference, const RuleSettings& settings, RuleFit& record,
                        const Context& context) {
  InitialEstimate best = candidates.front();
  double lost = best.radius;
  auto highest = std::make_tuple(false, -kInfinity);
  const auto compare = [&](const InitialEstimate& candidate) {
    const RuleFit end = iterate(model, reference, candidate.theta, candidate.state,
                                tuning::kLeastCut, reference.rough(), context);
    const Run& run = end.solution.run;
    if (run.status == Status::kFailed) return;
    record.radii.push_back(candidate.radius);
    record.lost_shares.push_back(end.eps);
    const Vector weights = end.solution.weights / end.solution.step.level;
    const auto rank = std::make_tuple(
        run.is_regular(), candidates.size() > 1
                              ? reference.contaminated_loglik(run.theta, end.state.scale, weights)
                              : 0);
    if (rank >= highest) {
      highest = rank;
      best = {candidate.radius, run.theta, end.state};
      lost = end.eps;
    }
  };
  for (const InitialEstimate& candidate : candidates) compare(candidate);
  for (const InitialEstimate& candidate : reference.restarts(best, lost, settings, context)) {
    compare(candidate);
    best.times_found = candidate.times_found;
  }
  return best;
}

// Whether the informative rows leave a coefficient open which all the rows determine. Others have
// next to no weight, or are fitted at the edge of their range.
bool loses_rank(const Model& model, const Solution& solution) {
  constexpr double kNegligible = 1e-8;  // of the typical information
  if (model.columns() == nullptr) return false;
  const Matrix x = model.columns()->matrix();
  const Vector information =
      solution.weights.cwiseProduct(model.derivatives(solution.run.theta).information.col(0));
  const Vector kept =
      (information.array() > kNegligible * typical_size(information)).cast<double>();
  return null_space(scale_rows(kept, x)).cols() > null_space(x).cols();
}

// The rule from the plain fit with ever higher cuts, or at last the plain fit itself. A fit that
// loses a coefficient is taken only if no higher cut keeps it.
RuleFit with_higher_cuts(Model& model, Reference& reference, const Solution& plain,
                         const RuleSettings& settings, const Context& context) {
  const auto others = without_far_rows(model);
  const Run start =
      others ? solve_at(*others, 0, {}, settings.search, context).solution.run : Run();
  const Vector& theta = start.is_regular() ? start.theta : plain.run.theta;
  RuleFit first;
  for (const double cut : tuning::kFallbackCuts) {
    const RuleState state{cut, reference.initial_scale(theta, plain.weights)};
    RuleFit fit = iterate_and_restore(model, reference, theta, state, cut, settings, context);
    if (fit.solution.run.status != Status::kOk) continue;
    if (!loses_rank(model, fit.solution)) return fit;
    if (first.solution.run.status != Status::kOk) first = std::move(fit);
  }
  if (first.solution.run.status == Status::kOk) return first;
  return solve_at(model, 0, {}, settings.search, context);
}

}  // namespace

std::unique_ptr<Model> without_far_rows(const Model& model) {
  if (model.columns() == nullptr) return nullptr;
  const Rows near = near_rows(*model.columns(), model.mass());
  auto others = static_cast<Index>(near.size()) < model.rows() ? model.restricted(near) : nullptr;
  return others && others->rows() < model.rows() ? std::move(others) : nullptr;
}

LeastWeights least_weights(Model& model, Reference& reference, const RuleState& state) {
  if (!state.shape) return {};
  Vector loglik(model.rows());
  model.loglik(state.shape->theta, loglik, Context());
  return {*state.shape, model.given.value(),
          reference.fitted_rows(state.shape->theta, loglik, state.shape->scale)};
}

RuleFit with_restored(const RuleFit& plain, RuleFit shaped) {
  shaped.restored = plain.restored + plain.eps - shaped.eps;
  shaped.solution.run.follow(plain.solution.run);
  return shaped;
}

WeightSums weigh_by_reference(Reference& reference, const RowMass& mass, const Vector& theta,
                              const Vector& loglik, const RuleState& state, LeastWeights& least,
                              Vector& weights) {
  Vector squares = reference.squared_residuals(theta, loglik, state);
  least.keep_far(squares);
  const auto function = WeightFunction::at_cut(state.cut, reference.tails());
  weights.setOnes(mass.rows());
  WeightSums sums{mass.total()};
  for (const Index i : rows_beyond(squares, function.threshold)) {
    weights[i] =
        sums.trim(function, loglik[i] > -kInfinity ? squares[i] : kInfinity, mass[i], least[i]);
    if (weights[i] > 0 && weights[i] < 1)
      sums.entropy += mass[i] * weights[i] * std::log(weights[i]);
  }
  Vector buffer;
  const Vector& counted = mass.times(weights, buffer);
  sums.entropy -= weighted_sum(loglik, counted);
  sums.scale = reference.scale_sums(squares, counted, state.scale);
  return sums;
}

RuleState next_state(const Reference& reference, const RuleState& state, const WeightSums& sums,
                     double least_cut) {
  const Trimming trimming(state.cut, reference.tails());
  return {least_cut == kInfinity ? state.cut : std::max(next_cut(sums, trimming), least_cut),
          reference.next_scale(state.scale, sums, trimming)};
}

double AutoRule::weigh(const Vector& theta, const Vector& loglik, const Context& /*context*/) {
  sums_ = sum_rows(theta, loglik);
  return sums_.okl();
}

Status AutoRule::update() {
  if (!(sums_.kept() > 0)) return Status::kFailed;
  set_state(next_state(reference_, state(), sums_, least_cut_));
  return Status::kOk;
}

void AutoRule::set_state(const RuleState& state) {
  parameters = concatenate(Vector::Constant(1, state.cut), state.scale);
}

void RuleFit::normalise(double lost_share) {
  eps = solution.step.distance = lost_share;
  solution.step.level = 1 / (1 - eps);
  solution.step.okl = solution.run.okl;
  solution.weights *= solution.step.level;
}

RuleFit solve_at(Model& model, double eps, std::vector<Vector> starts, SearchSettings settings,
                 const Context& context) {
  settings.eps = eps;
  settings.explore = starts.empty();
  settings.warm_starts = std::move(starts);
  RuleFit fit;
  fit.solution = search(model, ExactSolver(ExactBall::kContamination), settings, context);
  fit.eps = eps;
  return fit;
}

RuleFit iterate_rule(Model& model, const Vector& theta, const RuleState& state, double least_cut,
                     const Stopping& stopping, const Context& context) {
  return iterate(model, *model.reference(), theta, state, least_cut, stopping, context);
}

RuleFit solve_by_rule(Model& model, const RuleSettings& settings, const Context& context) {
  const SearchSettings& search = settings.search;
  const auto plain = [&] { return solve_at(model, 0, {}, search, context); };
  if (settings.max_eps == 0) return plain();
  const auto reference = model.reference();
  std::unique_ptr<Model> sample;
  if (model.mass().extent() > tuning::kLargeRows && !reference->fixes_cut()) {
    Random random(search.seed, Random::kRuleSample);
    sample = model.subset(model.mass().sample(tuning::kSampleRows, random));
  }
  // Far rows have no part in the start, and so meet their prediction from the rest.
  if (!reference->fixes_cut()) {
    if (auto others = without_far_rows(sample ? *sample : model)) sample = std::move(others);
  }
  Model& rows = sample ? *sample : model;
  const auto own_reference = rows.reference();
  const auto candidates = own_reference->initial_estimates(settings, context);

  RuleFit record;
  RuleFit fit;
  if (!candidates.empty()) {
    const InitialEstimate start =
        sample || candidates.size() > 1
            ? best_of(candidates, rows, *own_reference, settings, record, context)
            : candidates.front();
    fit = iterate_and_restore(model, *reference, start.theta, start.state, tuning::kLeastCut,
                              settings, context);
    fit = at_usual_maximum(model, *reference, std::move(fit), search.stopping, context);
    fit.solution.times_found = start.times_found;
    if (record.radii.size() <= 1) {
      record.radii = {start.radius};
      record.lost_shares = {fit.eps};
    }
  }
  if (fit.eps > settings.max_eps && fit.solution.run.is_regular()) {
    fit = solve_at(model, settings.max_eps, {fit.solution.run.theta}, search, context);
    fit.fallback = Fallback::kTooMuch;
  }
  fit = with_fallback(std::move(fit), plain, [&](RuleFit& found) {
    found = with_higher_cuts(model, *reference, found.solution, settings, context);
  });
  fit.radii = std::move(record.radii);
  fit.lost_shares = std::move(record.lost_shares);
  return fit;
}

}  // namespace owl
