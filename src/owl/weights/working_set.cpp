#include "working_set.h"

#include <iterator>
#include <numeric>

namespace owl {
namespace {

// With so few rows, a second round would cost more than it saves.
constexpr Index kAlwaysWhole = 120;

Rows all_rows(Index n) {
  Rows rows(n);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

// Of the `candidates` in turn, up to `most` whose kernel with each one taken is below `nearest`.
// Rows that crowd together have columns that are nearly alike.
Rows spaced(const ConvexStep& step, const Rows& candidates, double nearest, std::size_t most) {
  Rows taken;
  for (const Index row : candidates) {
    if (taken.size() == most) break;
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
  std::sort(rows_.begin(), rows_.end(),
            [&](Index a, Index b) { return step.costs()[a] < step.costs()[b]; });
  rows_ = spaced(step, rows_, kNearest, rows_.size());
}

void WorkingSet::solve(ConvexStep& step) {
  // Rows that leave may be called back, so after some rounds none do.
  constexpr int kPrunedRounds = 6;
  for (int round = 0;; ++round) {
    const bool whole =
        step.rows() <= kAlwaysWhole || 10 * static_cast<Index>(rows_.size()) > 9 * step.rows();
    if (whole) rows_ = all_rows(step.rows());
    const bool warm = iterate_.slacks.size() > 0;
    const Vector reduced_costs = solve_on_support(step, rows_, iterate_);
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
  // The least share of its own weight that a row must supply. A round ball's solutions use many
  // rows lightly, and those would only be called back.
  const double least_share = step.ball().is_quadratic() ? 1e-6 : 1e-3;
  constexpr double kNearest = 0.9;    // about half a bandwidth apart
  constexpr std::size_t kSpare = 20;  // rows that join although they promise nothing yet
  std::vector<bool> chosen(step.rows(), false);
  const Array reach = step.reach(step.weights().cwiseMax(step.tolerance()));
  std::size_t kept = 0;
  for (const auto& [row, column] : iterate_.columns) {
    chosen[row] = !prune || column.first > least_share * reach[row];
    kept += static_cast<std::size_t>(chosen[row]);
  }
  Rows outside;
  for (Index i = 0; i < step.rows(); ++i) {
    if (!chosen[i]) outside.push_back(i);
  }
  std::sort(outside.begin(), outside.end(),
            [&](Index a, Index b) { return reduced_costs[a] < reduced_costs[b]; });
  const auto promising = static_cast<std::size_t>((reduced_costs.array() < 0).count());
  const std::size_t most = kSpare + std::min(promising, kSpare + kept / 3);
  // Beside a working row, another adds little to a round ball's solution.
  Rows apart;
  std::copy_if(outside.begin(), outside.end(), std::back_inserter(apart), [&](Index row) {
    return step.smoother() == nullptr || std::none_of(rows_.begin(), rows_.end(), [&](Index other) {
             return chosen[other] && step.smoother()->kernel(other, row) > kNearest;
           });
  });
  const bool round = step.ball().is_quadratic();
  for (const Index row : spaced(step, apart, kNearest, round ? most : 0)) chosen[row] = true;
  for (const Index row : spaced(step, outside, kNearest, round ? kSpare : most)) chosen[row] = true;
  for (std::size_t k = 0; k < std::min(kSpare, outside.size()); ++k) chosen[outside[k]] = true;
  rows_.clear();
  for (Index i = 0; i < step.rows(); ++i) {
    if (chosen[i]) rows_.push_back(i);
  }
}

}  // namespace owl
