#include "split_merge.h"

namespace owl {
namespace {

// Two runs have found the same optimum if no more than this share of the rows change groups.
constexpr double kSameLabels = 0.02;

// A move that keeps the groups, and lowers okl by less than this, is the last.
constexpr double kSmallGain = 1e-3;
constexpr int kMostMoves = 8;

// The moves that are run to their end, after a few steps each.
constexpr int kMovedFinalists = 3;

// A climb costs about as much as so many starts, and the two share the time.
constexpr int kStartsPerClimb = 32;

struct Optimum {
  Run run;
  Eigen::VectorXi labels;  // -1 for a row that lost most of its weight
};

bool same_groups(const Optimum& a, const Optimum& b) {
  Matrix counts = Matrix::Zero(a.labels.maxCoeff() + 2, b.labels.maxCoeff() + 2);
  for (Index i = 0; i < a.labels.size(); ++i) ++counts(a.labels[i] + 1, b.labels[i] + 1);
  const auto both = counts.bottomRightCorner(counts.rows() - 1, counts.cols() - 1);
  if (both.size() == 0 || a.run.spurious != b.run.spurious) return false;
  const double matched = std::min(both.rowwise().maxCoeff().sum(), both.colwise().maxCoeff().sum());
  const double trimmed_by_one = counts.sum() - both.sum() - counts(0, 0);
  return both.sum() - matched + trimmed_by_one / 2 <= kSameLabels * counts.sum();
}

// The starts that ended in one place, and the best place that moves have reached from there.
struct Basin {
  Optimum end;
  int starts;
  Optimum summit;
  bool climbed = false;
};

class Climber {
 public:
  Climber(const Stage& stage, const SearchPlan& plan, std::uint64_t seed, const Context& context)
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

  // Moves on from the best `count` basins that have not been left yet.
  void climb(int count) {
    for (std::size_t b = 0; b < basins_.size() && count > 0; ++b) {
      if (basins_[b].climbed) continue;
      --count;
      basins_[b].summit = summit_from(basins_[b].summit);
      basins_[b].climbed = true;
    }
    rank();
  }

  int times_found() const {
    int count = 0;
    for (const Basin& basin : basins_) {
      if (same_groups(basin.summit, basins_[0].summit)) count += basin.starts;
    }
    return basins_.empty() ? 0 : std::max(count, 1);
  }

  // The best distinct places, best first.
  std::vector<Vector> summits(std::size_t most) const {
    std::vector<Vector> found;
    for (auto basin = basins_.begin(); basin != basins_.end() && found.size() < most; ++basin) {
      if (std::none_of(basins_.begin(), basin, [&](const Basin& better) {
            return same_groups(better.summit, basin->summit);
          })) {
        found.push_back(basin->summit.run.theta);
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
    std::stable_sort(runs.begin(), runs.end(), is_better);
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
    std::stable_sort(ends.begin(), ends.end(),
                     [](const Optimum& a, const Optimum& b) { return is_better(a.run, b.run); });
    return ends;
  }

  std::vector<Optimum> best_from(const std::vector<Vector>& starts, int count) const {
    const auto draw = [&](Index index, Model&, const Context&) { return starts[index]; };
    return finish(
        screen(stage_, plan_.screening_steps, static_cast<Index>(starts.size()), draw, context_),
        count);
  }

  Optimum summit_from(Optimum here) const {
    for (int move = 0; move < kMostMoves; ++move) {
      for (const Basin& basin : basins_) {
        if (basin.climbed && same_groups(basin.summit, here) &&
            !is_better(here.run, basin.summit.run)) {
          return basin.summit;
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
      return same_groups(basin.end, end) || same_groups(basin.summit, end);
    });
    if (known == basins_.end()) {
      basins_.push_back({end, starts, end});
    } else {
      known->starts += starts;
      if (is_better(end.run, known->summit.run)) known->summit = std::move(end);
    }
    rank();
  }

  void rank() {
    std::stable_sort(basins_.begin(), basins_.end(), [](const Basin& a, const Basin& b) {
      return is_better(a.summit.run, b.summit.run);
    });
  }

  const Stage& stage_;
  const SearchPlan& plan_;
  std::uint64_t seed_;
  const Context& context_;
  std::vector<Basin> basins_;
};

}  // namespace

Exploration climb(const Stage& stage, const SearchPlan& plan, const SearchSettings& settings,
                  const Context& context) {
  constexpr std::size_t kSummits = 3;
  Climber climber(stage, plan, settings.seed, context);
  const bool full = settings.effort >= Effort::kRound;
  climber.add_hints(settings.hints, stage.model.size(), full ? kMovedFinalists : plan.finalists);
  const int enough = settings.effort == Effort::kHints ? 1 : 2;
  for (int round = 0; round < plan.rounds && climber.times_found() < enough; ++round) {
    climber.add_starts(round * (plan.starts + 1), plan.starts + 1);
    if (full) climber.climb(1 + plan.starts / kStartsPerClimb);
  }
  return {climber.summits(full ? kSummits : 1), full ? climber.times_found() : 0};
}

}  // namespace owl
