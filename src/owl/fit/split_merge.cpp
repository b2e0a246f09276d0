#include "split_merge.h"

#include "../numeric/order.h"

namespace owl {
namespace {

// Two runs have found the same optimum if no more than this share of the rows change groups.
constexpr double kSameLabels = 0.02;

// A move that keeps the groups, and lowers okl by less than this, is the last.
constexpr double kSmallGain = 1e-3;
constexpr int kMostMoves = 8;

// The moves that are run to their end, after a few steps each.
constexpr int kMovedFinalists = 3;

// Improving one optimum by moves costs about as much as so many starts. Each gets half the time.
constexpr int kStartsPerImprovement = 32;

struct Optimum {
  Run run;
  Eigen::VectorXi labels;  // -1 for a row that lost most of its weight
};

bool same_groups(const Optimum& a, const Optimum& b) {
  Matrix counts = Matrix::Zero(a.labels.maxCoeff() + 2, b.labels.maxCoeff() + 2);
  for (Index i = 0; i < a.labels.size(); ++i) ++counts(a.labels[i] + 1, b.labels[i] + 1);
  if (counts.rows() == 1 || counts.cols() == 1 || a.run.spurious != b.run.spurious) return false;
  const Matrix both = counts.bottomRightCorner(counts.rows() - 1, counts.cols() - 1);
  const auto sum_of_maxima = [](const Matrix& table) {
    double sum = 0;
    for (Index j = 0; j < table.cols(); ++j)
      sum += *std::max_element(&table(0, j), &table(0, j) + table.rows());
    return sum;
  };
  const double matched = std::min(sum_of_maxima(both), sum_of_maxima(both.transpose()));
  const double trimmed_by_one = counts.sum() - both.sum() - counts(0, 0);
  return both.sum() - matched + trimmed_by_one / 2 <= kSameLabels * counts.sum();
}

// A local optimum, how many starts led to it, and the best optimum that moves have led to from it.
struct Basin {
  Optimum end;
  int starts;
  Optimum best;
  bool improved = false;
};

class SplitMergeSearch {
 public:
  SplitMergeSearch(const Stage& stage, const SearchPlan& plan, std::uint64_t seed,
                   const Context& context)
      : stage_(stage), plan_(plan), seed_(seed), context_(context) {}

  void add_starts(int first, int count) {
    const auto draw = [&](Index index, Model& model, const Context& inner) {
      return draw_start(model, first + static_cast<int>(index), stage_.share, seed_, inner);
    };
    const auto runs = screen(stage_, plan_.screening_steps, count, draw, context_);
    for (Optimum& end : finish(runs, plan_.finalists)) add(std::move(end), 1);
  }

  // A hint may itself have come from these starts, so it does not count as one.
  void add_hints(const std::vector<Vector>& hints, Index size, int finalists) {
    std::vector<Vector> starts;
    for (const Vector& hint : hints) {
      for (Vector& start : hint.size() == size ? std::vector{hint} : moves(hint)) {
        starts.push_back(std::move(start));
      }
    }
    for (Optimum& end : best_from(starts, finalists)) add(std::move(end), 0);
  }

  // Tries moves from the best `count` basins that have had none yet.
  void improve(int count) {
    for (std::size_t b = 0; b < basins_.size() && count > 0; ++b) {
      if (basins_[b].improved) continue;
      --count;
      basins_[b].best = after_moves(basins_[b].best);
      basins_[b].improved = true;
    }
    rank();
  }

  int times_found() const {
    int count = 0;
    for (const Basin& basin : basins_) {
      if (same_groups(basin.best, basins_[0].best)) count += basin.starts;
    }
    return basins_.empty() ? 0 : std::max(count, 1);
  }

  // The best distinct optima, best first.
  std::vector<Vector> best_optima(std::size_t most) const {
    std::vector<Vector> found;
    for (auto basin = basins_.begin(); basin != basins_.end() && found.size() < most; ++basin) {
      if (std::none_of(basins_.begin(), basin, [&](const Basin& better) {
            return same_groups(better.best, basin->best);
          })) {
        found.push_back(basin->best.run.theta);
      }
    }
    return found;
  }

 private:
  std::vector<Vector> moves(const Vector& theta) const {
    Random random(seed_, Random::kModelsOwn);
    return stage_.model.moves(theta, stage_.share, random, context_);
  }

  // Runs the best `count` to their ends, and gives those best first.
  std::vector<Optimum> finish(std::vector<Run> runs, int count) const {
    sort_items(runs, is_better);
    std::vector<Optimum> ends(std::min<std::size_t>(count, runs.size()));
    for_each_run(stage_.model, static_cast<Index>(ends.size()), context_,
                 [&](Index index, Model& model, const Context& inner) {
                   Solution fit =
                       stage_.refine(model, stage_.eps, runs[index].theta, plan_.rough, inner);
                   if (fit.run.status == Status::kFailed) return;
                   ends[index] = {std::move(fit.run),
                                  (fit.weights.array() < 0.5).select(-1, model.labels())};
                 });
    const auto failed = [](const Optimum& end) { return end.labels.size() == 0; };
    ends.erase(std::remove_if(ends.begin(), ends.end(), failed), ends.end());
    sort_items(ends, [](const Optimum& a, const Optimum& b) { return is_better(a.run, b.run); });
    return ends;
  }

  std::vector<Optimum> best_from(const std::vector<Vector>& starts, int count) const {
    const auto draw = [&](Index index, Model&, const Context&) { return starts[index]; };
    return finish(
        screen(stage_, plan_.screening_steps, static_cast<Index>(starts.size()), draw, context_),
        count);
  }

  Optimum after_moves(Optimum here) const {
    for (int move = 0; move < kMostMoves; ++move) {
      for (const Basin& basin : basins_) {
        if (basin.improved && same_groups(basin.best, here) &&
            !is_better(here.run, basin.best.run)) {
          return basin.best;
        }
      }
      std::vector<Optimum> ends = best_from(moves(here.run.theta), kMovedFinalists);
      if (ends.empty() || !is_better(ends[0].run, here.run)) break;
      const bool stayed = same_groups(ends[0], here) && ends[0].run.okl > here.run.okl - kSmallGain;
      here = std::move(ends[0]);
      if (stayed) break;
    }
    return here;
  }

  void add(Optimum end, int starts) {
    const auto known = std::find_if(basins_.begin(), basins_.end(), [&](const Basin& basin) {
      return same_groups(basin.end, end) || same_groups(basin.best, end);
    });
    if (known == basins_.end()) {
      basins_.push_back({end, starts, end});
    } else {
      known->starts += starts;
      if (is_better(end.run, known->best.run)) known->best = std::move(end);
    }
    rank();
  }

  void rank() {
    sort_items(basins_,
               [](const Basin& a, const Basin& b) { return is_better(a.best.run, b.best.run); });
  }

  const Stage& stage_;
  const SearchPlan& plan_;
  std::uint64_t seed_;
  const Context& context_;
  std::vector<Basin> basins_;
};

}  // namespace

Exploration split_and_merge(const Stage& stage, const SearchPlan& plan,
                            const SearchSettings& settings, const Context& context) {
  constexpr std::size_t kOptima = 3;
  SplitMergeSearch search(stage, plan, settings.seed, context);
  const bool full = settings.effort >= Effort::kRound;
  search.add_hints(settings.hints, stage.model.size(), full ? kMovedFinalists : plan.finalists);
  const int enough = settings.effort == Effort::kHints ? 1 : 2;
  for (int round = 0; round < plan.rounds && search.times_found() < enough; ++round) {
    search.add_starts(round * (plan.starts + 1), plan.starts + 1);
    if (full) search.improve(1 + plan.starts / kStartsPerImprovement);
  }
  return {search.best_optima(full ? kOptima : 1), full ? search.times_found() : 0};
}

}  // namespace owl
