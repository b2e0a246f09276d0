#include "patches.h"

#include <numeric>

#include "../inner_loops.h"

namespace owl {
namespace {

Vector gathered(const Vector& values, const Rows& places) {
  Vector result(places.size());
  for (Index i = 0; i < result.size(); ++i) result[i] = values[places[i]];
  return result;
}

}  // namespace

std::vector<Rows> neighbouring_rows(const Matrix& kernel) {
  // Smaller groups reach fewer columns, but make less use of the vector instructions.
  constexpr std::size_t kSize = 96;
  const Vector density = kernel.colwise().sum();
  Rows left(kernel.rows());
  std::iota(left.begin(), left.end(), 0);
  std::vector<Rows> groups;
  while (!left.empty()) {
    const Index centre = *std::max_element(
        left.begin(), left.end(), [&](Index a, Index b) { return density[a] < density[b]; });
    std::stable_sort(left.begin(), left.end(),
                     [&](Index a, Index b) { return kernel(a, centre) < kernel(b, centre); });
    const std::size_t rest = left.size() - std::min(kSize, left.size());
    groups.emplace_back(left.begin() + static_cast<Index>(rest), left.end());
    left.resize(rest);
  }
  return groups;
}

Patches::Patches(const Matrix& columns, const std::vector<Rows>& groups)
    : rows_(columns.rows()), columns_(columns.cols()) {
  constexpr double kNegligible =
      1e-13;  // of a column's largest entry; at 1e-8 Newton's steps stall
  const Vector least = kNegligible * columns.colwise().maxCoeff();
  for (const Rows& rows : groups) {
    Patch patch{rows, {}, Matrix(rows.size(), columns_)};
    for (Index j = 0; j < columns_; ++j) {
      auto values = patch.values.col(static_cast<Index>(patch.columns.size()));
      for (Index i = 0; i < values.size(); ++i) values[i] = columns(rows[i], j);
      if (values.maxCoeff() > least[j]) patch.columns.push_back(j);
    }
    patch.values.conservativeResize(Eigen::NoChange, static_cast<Index>(patch.columns.size()));
    patches_.push_back(std::move(patch));
  }
}

Vector Patches::times(const Vector& v) const {
  Vector result(rows_);
  for (const Patch& patch : patches_) {
    Vector own = Vector::Zero(patch.values.rows());
    add_product(patch.values, gathered(v, patch.columns), own);
    for (Index i = 0; i < own.size(); ++i) result[patch.rows[i]] = own[i];
  }
  return result;
}

Vector Patches::transposed(const Vector& v) const {
  Vector result = Vector::Zero(columns_);
  for (const Patch& patch : patches_) {
    Vector own(patch.values.cols());
    transposed_product(patch.values, gathered(v, patch.rows), own);
    for (Index j = 0; j < own.size(); ++j) result[patch.columns[j]] += own[j];
  }
  return result;
}

Matrix Patches::crossproduct(const Vector& weights, const Context& context) const {
  constexpr Index kPanel = 24;  // columns whose products stay in the cache
  Matrix total = Matrix::Zero(columns_, columns_);
  for (const Patch& patch : patches_) {
    context.check_interrupt();
    const Vector own = gathered(weights, patch.rows);
    for (Index first = 0; first < patch.values.cols(); first += kPanel) {
      const Index count = std::min(kPanel, patch.values.cols() - first);
      const Matrix sums =
          narrow_crossproduct(own.asDiagonal() * patch.values.middleCols(first, count),
                              patch.values.leftCols(first + count));
      for (Index b = 0; b < sums.cols(); ++b) {
        double* const column = &total(0, patch.columns[b]);
        for (Index a = 0; a < count; ++a) column[patch.columns[first + a]] += sums(a, b);
      }
    }
  }
  return total;
}

}  // namespace owl
