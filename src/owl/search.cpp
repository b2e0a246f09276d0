#include "search.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "weights/exact.h"

namespace owl {
namespace {

constexpr Index kGrowth = 8;               // of the sample from stage to stage
constexpr Index kMostRowsPerTask = 20000;  // beyond it, threads share each run
constexpr double kSameFit = 0.02;          // loglik_distance within one basin
constexpr std::uint64_t kSamplingTask = 0xffffffffU;

// A model on some of the rows, and how to run it there.
struct Stage {
  Model& model;
  double eps;
  double share;  // of the rows that starts should ignore
  const Refine& refine;
};

// Calls task(index, model, context) `count` times, in parallel when the model
// can be cloned and is too small to keep the threads busy by itself.
template <class Task>
void for_each_run(Model& model, Index count, const Context& context, const Task& task) {
  if (context.workers() != nullptr && count > 1 && model.rows() <= kMostRowsPerTask &&
      model.clone()) {
    const Context serial = context.serial();
    for_each_task(context, count, [&](Index index) { task(index, *model.clone(), serial); });
  } else {
    for (Index index = 0; index < count; ++index) task(index, model, context);
  }
}

bool is_better(const Run& a, const Run& b) {
  const auto rank = [](const Run& run) {
    return std::make_tuple(run.status == Status::kFailed, run.spurious, run.okl);
  };
  return rank(a) < rank(b);
}

Solution minimise_okl(Model& model, const WeightSolver& prototype, double eps, const Vector& start,
                      const Stopping& stopping, const Context& context) {
  if (start.size() == 0) return {};
  const auto solver = prototype.clone();
  ModelSteps steps(model, *solver, eps, context);
  Run run = alternate(steps, start, stopping, context);
  run.spurious = run.status != Status::kFailed && model.spurious(solver->screening_radius(eps));
  return {std::move(run), steps.step, std::move(steps.weights), std::move(steps.loglik)};
}

Vector draw_start(Model& model, int index, double eps, std::uint64_t seed, const Context& context) {
  Random random(seed, static_cast<std::uint64_t>(index));
  return model.start(index, eps, random, context);
}

// Gives every start a few steps, and returns the finalists and start 0.
std::vector<Vector> screen(const Stage& stage, const SearchPlan& plan, std::uint64_t seed,
                           const Context& context) {
  std::vector<Run> runs(static_cast<std::size_t>(plan.starts) + 1);
  const Stopping brief{plan.screening_steps, kRough.tolerance};
  for_each_run(
      stage.model, plan.starts + 1, context, [&](Index index, Model& model, const Context& inner) {
        inner.check_interrupt();
        const Vector start = draw_start(model, static_cast<int>(index), stage.share, seed, inner);
        runs[index] = stage.refine(model, stage.eps, start, brief, inner).run;
      });
  std::stable_sort(runs.begin() + 1, runs.end(), is_better);
  std::vector<Vector> finalists;
  for (int rank = 0; rank <= std::min(plan.finalists, plan.starts); ++rank) {
    finalists.push_back(std::move(runs[rank].theta));
  }
  return finalists;
}

// Refines the starts, and returns the best of each basin whose okl is within
// `margin` of the lowest, best first.
std::vector<Vector> narrow(const Stage& stage, const std::vector<Vector>& starts, double margin,
                           std::size_t most, const Context& context) {
  std::vector<Solution> fits(starts.size());
  for_each_run(stage.model, static_cast<Index>(starts.size()), context,
               [&](Index index, Model& model, const Context& inner) {
                 fits[index] = stage.refine(model, stage.eps, starts[index], kRough, inner);
               });
  std::stable_sort(fits.begin(), fits.end(),
                   [](const Solution& a, const Solution& b) { return is_better(a.run, b.run); });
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

std::vector<Vector> explore(Model& model, double eps, const SearchPlan& plan, const Refine& refine,
                            std::uint64_t seed, const Context& context) {
  constexpr std::size_t kMostSurvivors = 3;
  std::vector<Vector> starts;
  if (plan.starts == 0) return {draw_start(model, 0, eps, seed, context)};

  Random random(seed, kSamplingTask);
  const Index extent = model.mass().extent();
  // A short table of very many rows is cheaper than a large sample of them.
  const Index largest = std::max({model.rows(), kMostRowsPerTask, 2 * plan.screening_rows});
  Index room = 2;  // a stage must be this many times smaller than the data
  for (Index size = plan.screening_rows; size * room <= extent && size <= largest;
       size *= kGrowth) {
    const auto sample = model.subset(model.mass().sample(size, random));
    if (!sample) break;
    const Stage stage{*sample, padded_radius(eps, size), eps, refine};
    if (starts.empty()) starts = screen(stage, plan, seed, context);
    // Two basins' difference in okl has a standard error of order 1 / sqrt(size).
    const double margin = 6 / std::sqrt(static_cast<double>(size));
    starts = narrow(stage, starts, margin, starts.size(), context);
    if (starts.empty()) break;
    starts.resize(std::min(starts.size(), size == plan.screening_rows ? 10 : kMostSurvivors));
    room = kGrowth / 2;
  }

  // Starts are drawn from rows of even mass, so that a table gets those of its data in full.
  const bool expands = !model.mass().is_even() && (starts.empty() || extent <= kMostRowsPerTask);
  const auto in_full =
      expands ? model.subset(model.mass().sample(std::min(extent, largest), random)) : nullptr;
  Model& even = in_full ? *in_full : model;
  if (starts.empty()) {
    starts = screen({even, eps, eps, refine}, plan, seed, context);
  } else if (extent <= kMostRowsPerTask) {
    // The padded radius may have led away from the basin of the plain estimate.
    starts.push_back(draw_start(even, 0, eps, seed, context));
  }
  return starts.size() > 1
             ? narrow({model, eps, eps, refine}, starts, 1e-3, kMostSurvivors, context)
             : starts;
}

double padded_radius(double eps, Index rows) {
  if (eps == 0) return 0;
  const auto size = static_cast<double>(rows);
  return std::min(eps + 3 * std::sqrt(eps * (1 - eps) / size) + 1 / size, std::max(eps, 0.45));
}

Solution search(Model& model, const WeightSolver& solver, const SearchSettings& settings,
                const Context& context) {
  std::vector<Vector> starts = settings.warm_starts;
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
    for (Vector& start : explore(model, eps, plan, refine, settings.seed, context)) {
      starts.push_back(std::move(start));
    }
  }
  Solution best;
  for (const Vector& start : starts) {
    Solution fit = minimise_okl(model, solver, settings.eps, start, settings.stopping, context);
    if (is_better(fit.run, best.run)) best = std::move(fit);
  }
  return best;
}

}  // namespace owl
