#include "resample.h"

#include <cmath>
#include <numeric>

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"

namespace owl {
namespace {

// A frequency table may count more rows than can be drawn in good time. Fewer are then drawn, and
// their noise is scaled down to that of all (Rao and Wu 1988).
constexpr double kMostDraws = 1e5;

// A row's prediction variance is the ratio of its own information to that of the other rows at its
// place. A distrusted row's copies together may have this much, as one row in a cell of four does,
// or else what the row had in the data.
constexpr double kMostDistrustedRatio = 1.0 / 3;

Vector draw_counts(const Vector& copies, Random& random) {
  const Index size = copies.size();
  std::vector<double> ends(size);
  std::partial_sum(copies.data(), copies.data() + size, ends.begin());
  const double total = ends.back();
  const bool single = total == static_cast<double>(size);
  const double draws = std::min(std::round(total), std::max(kMostDraws, static_cast<double>(size)));
  Vector counts = Vector::Zero(size);
  for (Index draw = 0; draw < static_cast<Index>(draws); ++draw) {
    const double position = random.uniform() * total;
    const Index unit = single ? static_cast<Index>(position)
                              : std::upper_bound(ends.begin(), ends.end(), position) - ends.begin();
    ++counts[std::min(unit, size - 1)];
  }
  const double step = total / draws;
  return copies + (step * counts - copies) / std::sqrt(step);
}

// Of the resample's information. The ridge gives an open direction a vast variance.
constexpr double kRidge = 1e-10;

Cholesky information(const Population& population, const Vector& counts) {
  const auto roots = population.roots.values.matrix();
  const Index p = population.influence.cols();
  Matrix sums = (1 + kRidge) * Matrix::Identity(p, p);
  if (roots.rows() > 0) {
    const Vector changes = select_rows(counts - population.copies, population.roots.units);
    sums += weighted_crossproduct(roots, changes, changes).topLeftCorner(p, p);
  }
  return Cholesky(sums);
}

Vector prediction_variances(const UnitRows& rows, const Cholesky& information) {
  Vector variances = Vector::Constant(rows.values.rows(), kInfinity);
  if (information.exists() && variances.size() > 0) {
    squared_distances(rows.values.matrix(), Vector::Zero(rows.values.cols()),
                      information.whitener(), variances);
  }
  return variances;
}

// Gives their copies back to the undrawn units that bear on an open direction, and says if any do.
bool keep_identified(const Population& population, const Cholesky& drawn, Vector& counts) {
  constexpr double kOpen = 1e-4 / kRidge;  // a variance, over that in the data
  if (drawn.exists() && drawn.whitener().squaredNorm() < kOpen) return false;
  const UnitRows& roots = population.roots;
  const Vector variances = prediction_variances(roots, drawn);
  for (Index j = 0; j < variances.size(); ++j) {
    const Index unit = roots.units[j];
    if (counts[unit] == 0 && variances[j] > kOpen * roots.values.matrix().row(j).squaredNorm())
      counts[unit] = population.copies[unit];
  }
  return true;
}

// A row that lies beyond the others is left alone: whether the fit follows it is a real doubt.
bool thin_distrusted(const Population& population, const Cholesky& drawn, Vector& counts) {
  constexpr double kRounding = 1.05;  // the information has what weight such rows keep
  const UnitRows& rows = population.distrusted;
  const Vector variances = prediction_variances(rows, drawn);
  bool changed = false;
  for (Index j = 0; j < variances.size(); ++j) {
    const Index unit = rows.units[j];
    const double before = rows.values.matrix().row(j).squaredNorm();
    const double most =
        std::floor(kRounding * std::max(before, kMostDistrustedRatio) / variances[j]) *
        population.copies[unit];
    if (before > 1 || !(counts[unit] > most)) continue;
    counts[unit] = most;
    changed = true;
  }
  return changed;
}

}  // namespace

Resample draw_resample(const Population& population, Random& random) {
  Vector counts = draw_counts(population.copies, random);
  for (const Rows& units : population.needed) {
    if (std::any_of(units.begin(), units.end(), [&](Index unit) { return counts[unit] > 0; }))
      continue;
    for (const Index unit : units) counts[unit] = population.copies[unit];
  }
  const Index p = population.influence.cols();
  if (p == 0) return {counts, {}};
  Cholesky drawn = information(population, counts);
  if (thin_distrusted(population, drawn, counts)) drawn = information(population, counts);
  if (keep_identified(population, drawn, counts)) drawn = information(population, counts);
  Vector score(p);
  transposed_product(population.influence.matrix(), counts - population.copies, score);
  return {counts, drawn.exists() ? drawn.solve(score) : score};
}

}  // namespace owl
