#include "far_rows.h"

#include <cmath>
#include <numeric>

#include "../numeric/order.h"
#include "subsets.h"

namespace owl {
namespace {

// Distances are from a column's median, and shares are of the rows that differ from it.

// A far row is over this many times as distant as any near one. At 2, honest rows of real data are
// taken for far, and hardly more errors are found. It must be 2 or more: see far_limit().
constexpr double kLeastGap = 3;

// Far rows are at most this share, which allows three in 30. More are part of the design, as the
// highest of a few doses is.
constexpr double kMostFarShare = 0.125;

// In a Pareto tail, k log(gap below the k-th distance) is exponential, with the tail index as its
// mean. Below far rows it is over this many times that: a chance of 5%, and less in lighter tails.
constexpr double kTailIndices = 3;

// The index is estimated from this share of the near rows.
constexpr double kTailShare = 0.2;

// Of many rows, a sample's serve. Their error is a few hundredths of the spread, and exact ones
// would take a tenth of a fit's time.
Vector column_medians(const Table& x, const RowMass& mass) {
  constexpr Index kMostRows = 4000;
  Random random(0, Random::kModelsOwn);
  const Rows sample = x.rows() > kMostRows ? mass.sample(kMostRows, random) : Rows();
  Vector medians(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    medians[j] =
        sample.empty() ? mass.quantile(x.column(j), 0.5) : median(select_rows(x.column(j), sample));
  }
  return medians;
}

// Hill's (1975) estimate, from the distances in (0, limit].
double tail_index(const Vector& distances, const RowMass& mass, double limit) {
  Rows rows;
  for (Index i = 0; i < distances.size(); ++i) {
    if (distances[i] > 0 && distances[i] <= limit) rows.push_back(i);
  }
  const Vector inner = select_rows(distances, rows);
  const RowMass inner_mass = mass.select(rows);
  const double start = inner_mass.quantile(inner, 1 - kTailShare);
  double logs = 0;
  double total = 0;
  for (Index i = 0; i < inner.size(); ++i) {
    if (inner[i] < start) continue;
    logs += inner_mass[i] * std::log(inner[i] / start);
    total += inner_mass[i];
  }
  return logs / total;
}

// The distances between one power of 2 and the next.
struct Octave {
  double least = kInfinity;
  double most = 0;
  double mass = 0;
};

// The distance beyond which rows are far. No gap lies within an octave, so nothing is sorted.
double far_limit(const Vector& distances, const RowMass& mass) {
  const double largest = distances.maxCoeff();
  if (!(largest > 0 && largest < kInfinity)) return kInfinity;
  const int top = std::ilogb(largest);
  std::vector<Octave> octaves;  // from the top down
  double total = 0;
  for (Index i = 0; i < distances.size(); ++i) {
    if (distances[i] == 0) continue;
    const auto depth = static_cast<std::size_t>(top - std::ilogb(distances[i]));
    if (depth >= octaves.size()) octaves.resize(depth + 1);
    Octave& own = octaves[depth];
    own = {std::min(own.least, distances[i]), std::max(own.most, distances[i]), own.mass + mass[i]};
    total += mass[i];
  }
  double limit = kInfinity;
  double beyond = 0;        // the mass of the higher octaves
  double least_beyond = 0;  // their least distance
  int rank = 0;             // and their number, which is a k that repeated rows do not inflate
  for (const Octave& own : octaves) {
    if (own.mass == 0) continue;
    if (beyond > kMostFarShare * total) break;
    const double gap = least_beyond / own.most;
    if (gap > kLeastGap &&
        rank * std::log(gap) > kTailIndices * tail_index(distances, mass, own.most)) {
      limit = own.most;
    }
    beyond += own.mass;
    least_beyond = own.least;
    ++rank;
  }
  return limit;
}

}  // namespace

Rows near_rows(const Table& x, const RowMass& mass) {
  std::vector<char> is_far(static_cast<std::size_t>(x.rows()));
  const Vector medians = column_medians(x, mass);
  Vector distances(x.rows());
  for (Index j = 0; j < x.cols(); ++j) {
    distances = (x.column(j).array() - medians[j]).abs();
    const double limit = far_limit(distances, mass);
    for (Index i = 0; i < x.rows() && limit < kInfinity; ++i) {
      if (distances[i] > limit) is_far[i] = 1;
    }
  }
  Rows rows;
  for (Index i = 0; i < x.rows(); ++i) {
    if (is_far[i] == 0) rows.push_back(i);
  }
  if (static_cast<Index>(rows.size()) == x.rows()) return rows;
  // With many columns, the rows that are far in one or another may no longer be few.
  if (2 * mass.select(rows).total() <= mass.total()) {
    rows.resize(is_far.size());
    std::iota(rows.begin(), rows.end(), 0);
  }
  return with_identifying_rows(x, std::move(rows));
}

}  // namespace owl
