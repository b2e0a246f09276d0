#include "search.h"

#include <algorithm>
#include <cmath>

#include "../numeric/order.h"
#include "../weights/exact.h"
#include "split_merge.h"

namespace owl {
namespace {

constexpr Index kGrowth = 8;       // of the sample from stage to stage
constexpr double kSameFit = 0.02;  // loglik_distance within one basin

// Short EM stops when okl is right to about 0.002. It has a fifth of the starts, and at least one
// of each of a mixture's first kinds.
constexpr Stopping kShortRun{30, 1e-3, 3e-4};
constexpr int kShortShare = 5;
constexpr int kLeastShortStarts = 3;
constexpr int kStartsPerShortFinalist = 8;

// Gives every start a few steps, and returns the finalists and start 0.
Exploration screen_starts(const Stage& stage, const SearchPlan& plan,
                          const SearchSettings& settings, const Context& context) {
  if (plan.rounds > 0) return split_and_merge(stage, plan, settings, context);
  const auto draw = [&](Index index, Model& model, const Context& inner) {
    return draw_start(model, static_cast<int>(index), stage.share, settings.seed, inner);
  };
  std::vector<Run> runs = screen(stage, plan.screening_steps, plan.starts + 1, draw, context);
  Exploration finalists{{std::move(runs.front().theta)}};
  runs.erase(runs.begin());
  sort_items(runs, is_better);
  for (int rank = 0; rank < std::min(plan.finalists, plan.starts); ++rank) {
    finalists.starts.push_back(std::move(runs[rank].theta));
  }
  return finalists;
}

// Refines the starts, and returns the best of each basin whose okl is within
// `margin` of the lowest, best first.
std::vector<Vector> narrow(const Stage& stage, const std::vector<Vector>& starts, double margin,
                           std::size_t most, const Stopping& rough, const Context& context) {
  std::vector<Solution> fits(starts.size());
  for_each_run(stage.model, static_cast<Index>(starts.size()), context,
               [&](Index index, Model& model, const Context& inner) {
                 fits[index] = stage.refine(model, stage.eps, starts[index], rough, inner);
               });
  sort_items(fits, [](const Solution& a, const Solution& b) { return is_better(a.run, b.run); });
  std::vector<Vector> survivors;
  for (auto fit = fits.begin(); fit != fits.end() && survivors.size() < most; ++fit) {
    if (fit->run.status == Status::kFailed || fit->run.okl > fits[0].run.okl + margin) break;
    if (fit->run.spurious && !fits[0].run.spurious) break;
    const bool repeats = std::any_of(fits.begin(), fit, [&](const Solution& better) {
      return loglik_distance(better.loglik, fit->loglik, better.weights, stage.model.mass()) <
             kSameFit;
    });
    if (!repeats) survivors.push_back(fit->run.theta);
  }
  return survivors;
}

}  // namespace

Solution minimise_okl(Model& model, const WeightSolver& solver, double eps, const Vector& start,
                      const Stopping& stopping, const Context& context) {
  if (start.size() == 0) return {};
  BallRule rule(solver, model.mass(), eps);
  Solution solution = alternate(model, rule, start, stopping, context);
  solution.step = rule.step();
  solution.run.spurious =
      solution.run.status != Status::kFailed && model.spurious(solver.screening_radius(eps));
  return solution;
}

Exploration explore(Model& model, double eps, SearchPlan plan, const Refine& refine,
                    const SearchSettings& settings, const Context& context) {
  constexpr std::size_t kMostSurvivors = 3;
  const std::uint64_t seed = settings.seed;
  plan.starts = std::min(plan.starts, settings.most_starts);
  if (plan.starts == 0) return {{draw_start(model, 0, eps, seed, context)}};

  Exploration found;
  std::vector<Vector>& starts = found.starts;
  Random random(seed, Random::kSearchSample);
  const Index extent = model.mass().extent();
  // With frequency weights, the table itself may be smaller than a sample of what it counts.
  const Index largest = std::max({model.rows(), kMostRowsPerTask, 2 * plan.screening_rows});
  Index room = 2;  // a stage must be this many times smaller than the data
  for (Index size = plan.screening_rows; size * room <= extent && size <= largest;
       size *= kGrowth) {
    const auto sample = model.subset(model.mass().sample(size, random));
    if (!sample) break;
    const Stage stage{*sample, padded_radius(eps, size), eps, refine};
    if (starts.empty()) found = screen_starts(stage, plan, settings, context);
    // Two basins' difference in okl has a standard error of order 1 / sqrt(size).
    const double margin = 6 / std::sqrt(static_cast<double>(size));
    starts = narrow(stage, starts, margin, starts.size(), plan.rough, context);
    if (starts.empty()) break;
    starts.resize(std::min(starts.size(), size == plan.screening_rows ? 10 : kMostSurvivors));
    room = kGrowth / 2;
  }

  // Starts are drawn from rows of even mass, so that a table gets those of its data in full,
  // and in the rows' own order if they have one.
  const bool expands = (!model.mass().is_even() || model.mass().is_ordered()) &&
                       (starts.empty() || extent <= kMostRowsPerTask);
  const auto in_full =
      expands ? model.subset(model.mass().sample(std::min(extent, largest), random)) : nullptr;
  Model& even = in_full ? *in_full : model;
  if (starts.empty()) {
    found = screen_starts({even, eps, eps, refine}, plan, settings, context);
  } else if (extent <= kMostRowsPerTask && settings.effort >= Effort::kRound) {
    // The padded radius may have led away from the basin of the plain estimate.
    starts.push_back(draw_start(even, 0, eps, seed, context));
  }
  if (starts.size() > 1) {
    starts = narrow({model, eps, eps, refine}, starts, 1e-3, kMostSurvivors, plan.rough, context);
  }
  return found;
}

SearchPlan elemental_plan(Index rows, Index columns, double eps) {
  constexpr double kMissProbability = 1e-6;
  constexpr double kMostWork = 1e8;    // rows * columns^2, summed over starts
  constexpr double kIdleRows = 25000;  // so many rows of starts cost next to nothing
  SearchPlan plan;
  plan.screening_rows = std::max<Index>(400, 12 * columns);
  if (eps == 0) return plan;
  const auto size =
      static_cast<double>(rows < 2 * plan.screening_rows ? rows : plan.screening_rows);
  const auto p = static_cast<double>(std::max<Index>(columns, 1));
  const double needed = std::log(kMissProbability) / std::log1p(-std::pow(1 - eps, p));
  const double wanted = std::min(std::max(needed, kIdleRows / size), 500.0);
  const double affordable = kMostWork / (size * p * p);
  // Where even one start is dear, a random one has no chance of being clean, and the floor falls
  // to the single start from the central rows.
  plan.starts = static_cast<int>(
      std::max(std::min(wanted, affordable), std::clamp(10 * affordable, 1.0, 10.0)));
  plan.finalists = std::clamp(plan.starts / 4, 1, 10);
  return plan;
}

double padded_radius(double eps, Index rows) {
  if (eps == 0) return 0;
  const auto size = static_cast<double>(rows);
  return std::min(eps + 3 * std::sqrt(eps * (1 - eps) / size) + 1 / size, std::max(eps, 0.45));
}

Solution search(Model& model, const WeightSolver& solver, const SearchSettings& settings,
                const Context& context) {
  std::vector<Vector> starts = settings.warm_starts;
  const bool rough = settings.effort < Effort::kRound;
  int times_found = 0;
  if (settings.explore) {
    auto screener = solver.screener();
    if (!screener) screener = std::make_unique<ExactSolver>();
    const Refine refine = [&](Model& own, double eps, const Vector& start, const Stopping& stopping,
                              const Context& inner) {
      return minimise_okl(own, *screener, eps, start, stopping, inner);
    };
    const double eps = solver.screening_radius(settings.eps);
    SearchPlan plan = model.plan(eps);
    if (settings.starts >= 0) plan.starts = settings.starts;
    if (settings.effort != Effort::kFull) plan.rounds = std::min(plan.rounds, 1);
    if (rough) {
      plan.starts = std::min(plan.starts, std::max(plan.starts / kShortShare, kLeastShortStarts));
      plan.finalists = 1 + plan.starts / kStartsPerShortFinalist;
      plan.rough = kShortRun;
    }
    Exploration found = explore(model, eps, plan, refine, settings, context);
    for (Vector& start : found.starts) starts.push_back(std::move(start));
    times_found = found.times_found;
  }
  Solution best;
  for (const Vector& start : starts) {
    Solution fit = minimise_okl(model, solver, settings.eps, start,
                                rough ? kShortRun : settings.stopping, context);
    if (is_better(fit.run, best.run)) best = std::move(fit);
  }
  best.times_found = times_found;
  return best;
}

}  // namespace owl
