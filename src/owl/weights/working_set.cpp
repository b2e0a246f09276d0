#include "working_set.h"

#include <iterator>
#include <numeric>

#include "../numeric/order.h"

namespace owl {
namespace {

// With so few rows, a second round would cost more than it saves.
constexpr Index kAlwaysWhole = 120;

Rows all_rows(Index n) {
  Rows rows(n);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

// Adds to `taken` up to `most` of the `candidates` in turn, if their kernel with each row taken is
// below `nearest`. Rows that crowd together have columns that are nearly alike.
Rows with_spaced(const ConvexStep& step, Rows taken, const Rows& candidates, double nearest,
                 std::size_t most) {
  const std::size_t full = taken.size() + most;
  for (const Index row : candidates) {
    if (taken.size() == full) break;
    const auto is_near = [&](Index other) { return step.smoother()->kernel(other, row) > nearest; };
    if (step.smoother() == nullptr || std::none_of(taken.begin(), taken.end(), is_near)) {
      taken.push_back(row);
    }
  }
  return taken;
}

}  // namespace

void WorkingSet::open(const ConvexStep& step, const Rows& rows) {
  constexpr double kNearest = 0.6;  // about one bandwidth apart
  rows_ = rows.empty() ? all_rows(step.rows()) : rows;
  sort_rows(rows_, [&](Index a, Index b) { return step.costs()[a] < step.costs()[b]; });
  rows_ = with_spaced(step, {}, rows_, kNearest, rows_.size());
  sort_rows(rows_, std::less<>());
}

// Makes the columns of `rows_`, and carries the iterate over. Those that join have zeros in it.
void WorkingSet::take_up(const ConvexStep& step) {
  if (columns_ && columns_->rows() == rows_) return;
  auto columns = std::make_unique<const WorkingColumns>(step, rows_, columns_.get());
  if (iterate_.slacks.size() > 0) {
    const Rows places = columns->places_in(*columns_);
    const Index rest = iterate_.slacks.size() - columns_->size();
    for (Array* const values : {&iterate_.slacks, &iterate_.duals}) {
      Array moved(columns->size() + rest);
      for (Index j = 0; j < columns->size(); ++j) {
        moved[j] = places[j] < 0 ? 0 : (*values)[places[j]];
      }
      moved.tail(rest) = values->tail(rest);
      values->swap(moved);
    }
  }
  columns_ = std::move(columns);
}

void WorkingSet::solve(ConvexStep& step) {
  // Rows that leave may be called back, so after some rounds none do.
  constexpr int kPrunedRounds = 6;
  for (int round = 0;; ++round) {
    const bool whole =
        step.rows() <= kAlwaysWhole || 10 * static_cast<Index>(rows_.size()) > 9 * step.rows();
    if (whole) rows_ = all_rows(step.rows());
    const bool warm = iterate_.slacks.size() > 0;
    take_up(step);
    const Vector reduced_costs = solve_on_columns(step, *columns_, iterate_);
    const bool exhausted = whole || reduced_costs.minCoeff() > -step.tolerance() / 10;
    const bool last = step.solved() || (exhausted && !warm) || !step.spend_iteration();
    revise(step, reduced_costs, last || round < kPrunedRounds);
    if (last) return;
    // A start near the last iterate can stall where a central one does not.
    if (exhausted) iterate_.slacks.resize(0);
  }
}

// The working rows that have mass, or all unless `prune`, and the cheapest of the others.
void WorkingSet::revise(const ConvexStep& step, const Vector& reduced_costs, bool prune) {
  const bool quadratic = step.ball().is_quadratic();
  // The least share of its own weight that a row must supply. A round ball's solutions use many
  // rows lightly, and those would only be called back.
  const double least_share = quadratic ? 1e-6 : 1e-3;
  constexpr double kNearest = 0.8;    // about two thirds of a bandwidth apart
  constexpr std::size_t kSpare = 20;  // rows that join although their reduced cost is not negative
  const Array preimage_size = step.preimage_size(step.weights().cwiseMax(step.tolerance()));
  rows_.clear();
  for (Index j = 0; j + 1 < columns_->size(); ++j) {
    const Index row = columns_->rows()[j];
    if (!prune || iterate_.slacks[j] > least_share * preimage_size[row]) rows_.push_back(row);
  }
  const Rows all = all_rows(step.rows());
  Rows outside;
  std::set_difference(all.begin(), all.end(), rows_.begin(), rows_.end(),
                      std::back_inserter(outside));
  sort_rows(outside, [&](Index a, Index b) { return reduced_costs[a] < reduced_costs[b]; });
  const auto promising =
      static_cast<std::size_t>((reduced_costs.array() < -step.tolerance()).count());
  const std::size_t most = kSpare + std::min(promising, kSpare + rows_.size() / 3);
  // Beside a working row, another adds little to a round ball's solution.
  if (quadratic) rows_ = with_spaced(step, rows_, outside, kNearest, most);
  const Rows spread = with_spaced(step, {}, outside, kNearest, quadratic ? kSpare : most);
  outside.resize(std::min(kSpare, outside.size()));
  rows_.insert(rows_.end(), spread.begin(), spread.end());
  rows_.insert(rows_.end(), outside.begin(), outside.end());
  sort_rows(rows_, std::less<>());
  rows_.erase(std::unique(rows_.begin(), rows_.end()), rows_.end());
}

}  // namespace owl
