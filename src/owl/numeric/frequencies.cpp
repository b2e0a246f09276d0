#include "frequencies.h"

#include <cstring>
#include <functional>
#include <unordered_map>

namespace owl {

Vector row_counts(const MatrixView& x, const RowMass& mass) {
  std::vector<std::size_t> hashes(x.rows());
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) {
      hashes[i] = hashes[i] * 1000003U + std::hash<double>()(x(i, j));
    }
  }
  const auto hash = [&](Index row) { return hashes[row]; };
  const auto equal = [&](Index a, Index b) { return x.row(a) == x.row(b); };
  std::unordered_map<Index, double, decltype(hash), decltype(equal)> tallies(64, hash, equal);
  std::vector<const double*> tally_of(x.rows());
  for (Index i = 0; i < x.rows(); ++i) tally_of[i] = &(tallies[i] += mass[i]);
  Vector counts(x.rows());
  for (Index i = 0; i < x.rows(); ++i) counts[i] = *tally_of[i];
  return counts;
}

// The number of cells that the values' hashes reach, in a table with 16 or more for each.
Index fewest_distinct(const VectorView& values) {
  constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15U;
  int bits = 6;
  while ((Index{1} << bits) < 16 * values.size()) ++bits;
  std::vector<std::uint64_t> words(std::size_t{1} << (bits - 6));
  Index reached = 0;
  for (Index i = 0; i < values.size(); ++i) {
    const double value = values[i] + 0.0;  // makes -0 into 0
    std::uint64_t hash = 0;
    std::memcpy(&hash, &value, sizeof hash);
    hash = ((hash ^ (hash >> 32)) * kGoldenRatio) >> (64 - bits);
    const std::uint64_t cell = std::uint64_t{1} << (hash % 64);
    reached += static_cast<Index>((words[hash / 64] & cell) == 0);
    words[hash / 64] |= cell;
  }
  return reached;
}

Vector log_rarities(const MatrixView& x, const RowMass& mass) {
  return (mass.total() / row_counts(x, mass).array()).log();
}

}  // namespace owl
