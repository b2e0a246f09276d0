// What the parts of the search share: running many starts, and ranking their ends.
#ifndef OWL_FIT_RUNS_H
#define OWL_FIT_RUNS_H

#include <tuple>

#include "search.h"

namespace owl {

constexpr Index kMostRowsPerTask = 20000;  // beyond it, threads share each run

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

inline bool is_better(const Run& a, const Run& b) {
  const auto rank = [](const Run& run) {
    return std::make_tuple(run.status == Status::kFailed, run.spurious, run.okl);
  };
  return rank(a) < rank(b);
}

inline Vector draw_start(Model& model, int index, double eps, std::uint64_t seed,
                         const Context& context) {
  Random random(seed, static_cast<std::uint64_t>(index));
  return model.start(index, eps, random, context);
}

// Gives `count` starts, from draw(index, model, context), a few steps each.
template <class Draw>
std::vector<Run> screen(const Stage& stage, int steps, Index count, const Draw& draw,
                        const Context& context) {
  std::vector<Run> runs(static_cast<std::size_t>(count));
  const Stopping brief{steps, kRough.tolerance};
  for_each_run(stage.model, count, context, [&](Index index, Model& model, const Context& inner) {
    inner.check_interrupt();
    runs[index] = stage.refine(model, stage.eps, draw(index, model, inner), brief, inner).run;
  });
  return runs;
}

}  // namespace owl

#endif
