#include "moves.h"

#include <algorithm>

#include "../numeric/order.h"
#include "../table.h"
#include "seeding.h"

namespace owl {
namespace {

// How many of the best splits, and of the cheapest merges, are tried.
constexpr std::size_t kChoices = 3;

// The share of a group's rows that its own whitening ignores.
constexpr double kStrays = 0.05;

struct Split {
  int group;
  Rows rows;  // those that leave
  double cost;
};

struct Merge {
  int from;
  int into;
  double cost;
};

template <class Move>
void keep_cheapest(std::vector<Move>& moves, std::size_t count) {
  sort_items(moves, [](const Move& a, const Move& b) { return a.cost < b.cost; });
  moves.erase(moves.begin() + static_cast<Index>(std::min(count, moves.size())), moves.end());
}

class Mover {
 public:
  Mover(const MatrixView& x, const Partition& partition, const Vector& scales, bool dense,
        Random& random)
      : x_(x),
        partition_(partition),
        scales_(scales),
        dense_(dense),
        random_(random),
        scatters_(x, partition, scales, dense) {}

  // The better halving of some rows that 2-means finds. In the pooled metric it cuts their
  // longest axis, and under their own whitening it looks for a gap.
  Split halve(const Rows& rows, int group) {
    constexpr std::size_t kFewest = 4;
    Split best{group, {}, kInfinity};
    if (rows.size() < kFewest) return best;
    const Matrix own = select_rows(x_, rows);
    const Matrix views[] = {
        scatters_.in_pooled_metric(own),
        in_metric(own, dense_ ? Metric::kWhitened : Metric::kRaw, scales_, kStrays)};
    for (const Matrix& points : views) {
      const Partition halves = trimmed_kmeans(points, 2, 0, random_);
      Rows leaving = halves.members(1);
      const GroupScatter first(own, halves.members(0), dense_);
      const GroupScatter second(own, leaving, dense_);
      const double cost =
          scatters_.cost(first) + scatters_.cost(second) - scatters_.cost(first.joined(second));
      if (leaving.empty() || first.size == 0 || !(cost < best.cost)) continue;
      for (Index& row : leaving) row = rows[row];
      best = {group, std::move(leaving), cost};
    }
    return best;
  }

  // The trimmed rows come last: they may be a cluster that the fit has dropped.
  std::vector<Split> splits() {
    std::vector<Split> found;
    for (int group = 0; group < partition_.groups; ++group) {
      Split split = halve(partition_.members(group), group);
      if (!split.rows.empty()) found.push_back(std::move(split));
    }
    keep_cheapest(found, kChoices);
    if (Rows rows = partition_.members(kTrimmed); rows.size() > 1) {
      found.push_back({kTrimmed, std::move(rows), 0});
    }
    return found;
  }

  // Trimming the smallest group comes last: it may be a clump of outliers.
  std::vector<Merge> merges() const {
    std::vector<Merge> found;
    int smallest = 0;
    for (int from = 0; from < partition_.groups; ++from) {
      if (scatters_[from].size < scatters_[smallest].size) smallest = from;
      for (int into = 0; into < from; ++into) {
        found.push_back({from, into, scatters_.merging_cost(from, into)});
      }
    }
    keep_cheapest(found, kChoices);
    found.push_back({smallest, kTrimmed, 0});
    return found;
  }

  Partition moved(const Merge* merge, const Split* split) const {
    Partition result = partition_;
    if (merge != nullptr) result.merge(merge->from, merge->into);
    if (split != nullptr) result.split_off(split->rows);
    return result;
  }

  // Each merge with the best splits of other groups, and with a new split of what it joins.
  std::vector<Partition> exchanges() {
    constexpr int kSplitsPerMerge = 2;
    const std::vector<Split> all = splits();
    std::vector<Partition> found;
    bool first = true;
    for (const Merge& merge : merges()) {
      int taken = 0;
      for (const Split& split : all) {
        const bool inside =
            split.group == merge.from || (split.group == merge.into && split.group != kTrimmed);
        if (split.group == kTrimmed ? first || merge.into == kTrimmed
                                    : !inside && taken++ < kSplitsPerMerge) {
          found.push_back(moved(&merge, &split));
        }
      }
      first = false;
      if (merge.into == kTrimmed) continue;
      const Split anew = halve(moved(&merge, nullptr).members(merge.into), merge.into);
      if (!anew.rows.empty()) found.push_back(moved(&merge, &anew));
    }
    return found;
  }

 private:
  const MatrixView& x_;
  const Partition& partition_;
  const Vector& scales_;
  bool dense_;
  Random& random_;
  Scatters scatters_;
};

}  // namespace

std::vector<Partition> nearby_partitions(const MatrixView& x, const Partition& partition,
                                         int groups, const Vector& scales, bool dense,
                                         Random& random) {
  Mover mover(x, partition, scales, dense, random);
  std::vector<Partition> found;
  if (partition.groups == groups) return mover.exchanges();
  if (partition.groups == groups - 1) {
    for (const Split& split : mover.splits()) found.push_back(mover.moved(nullptr, &split));
  } else if (partition.groups == groups + 1) {
    for (const Merge& merge : mover.merges()) found.push_back(mover.moved(&merge, nullptr));
  }
  return found;
}

}  // namespace owl
