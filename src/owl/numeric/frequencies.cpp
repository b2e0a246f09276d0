#include "frequencies.h"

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

Vector log_rarities(const MatrixView& x, const RowMass& mass) {
  return (mass.total() / row_counts(x, mass).array()).log();
}

}  // namespace owl
