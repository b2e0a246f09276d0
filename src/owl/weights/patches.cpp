#include "patches.h"

#include <numeric>

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"
#include "../numeric/products.h"
#include "../table.h"

namespace owl {

std::vector<Rows> neighbouring_rows(const Matrix& kernel) {
  // Smaller groups reach fewer columns, but make less use of the vector instructions.
  constexpr std::size_t kSize = 48;
  const Vector density = column_sums(kernel);
  Rows left(kernel.rows());
  std::iota(left.begin(), left.end(), 0);
  std::vector<Rows> groups;
  while (!left.empty()) {
    const Index centre = *std::max_element(
        left.begin(), left.end(), [&](Index a, Index b) { return density[a] < density[b]; });
    sort_rows(left, [&](Index a, Index b) { return kernel(a, centre) < kernel(b, centre); });
    const std::size_t rest = left.size() - std::min(kSize, left.size());
    groups.emplace_back(left.begin() + static_cast<Index>(rest), left.end());
    left.resize(rest);
  }
  return groups;
}

Patches::Patches(Index count, const std::function<Vector(Index)>& column,
                 const std::vector<Rows>& groups)
    : columns_(count) {
  // Of a column's largest entry. At 1e-8, Newton's steps stall.
  constexpr double kNegligible = 1e-13;
  for (const Rows& rows : groups) {
    patches_.push_back({rows, {}, Matrix(rows.size(), count)});
    rows_ += static_cast<Index>(rows.size());
  }
  for (Index j = 0; j < count; ++j) {
    const Vector whole = column(j);
    const double least = kNegligible * whole.maxCoeff();
    for (Patch& patch : patches_) {
      auto values = patch.values.col(static_cast<Index>(patch.columns.size()));
      values = select_rows(whole, patch.rows);
      if (values.maxCoeff() > least) patch.columns.push_back(j);
    }
  }
  for (Patch& patch : patches_) {
    patch.values = patch.values.leftCols(patch.columns.size()).transpose().eval();
  }
}

Vector Patches::times(const Vector& v) const {
  Vector result(rows_);
  for (const Patch& patch : patches_) {
    Vector own(patch.values.cols());
    transposed_product(patch.values, select_rows(v, patch.columns).col(0), own);
    for (Index i = 0; i < own.size(); ++i) result[patch.rows[i]] = own[i];
  }
  return result;
}

Vector Patches::transposed(const Vector& v) const {
  Vector result = Vector::Zero(columns_);
  for (const Patch& patch : patches_) {
    Vector own = Vector::Zero(patch.values.rows());
    add_product(patch.values, select_rows(v, patch.rows).col(0), own);
    for (Index j = 0; j < own.size(); ++j) result[patch.columns[j]] += own[j];
  }
  return result;
}

Matrix Patches::transposed(const Matrix& x, const Context& context) const {
  Matrix result = Matrix::Zero(columns_, x.cols());
  for (const Patch& patch : patches_) {
    const Matrix own =
        product_with_transpose(patch.values, select_rows(x, patch.rows).transpose(), context);
    for (Index k = 0; k < own.cols(); ++k) {
      for (Index j = 0; j < own.rows(); ++j) result(patch.columns[j], k) += own(j, k);
    }
  }
  return result;
}

void Patches::add_crossproduct(const Vector& weights, Matrix& total, const Context& context) const {
  for (const Patch& patch : patches_) {
    add_outer_products(patch.values, select_rows(weights, patch.rows).col(0), patch.columns, total,
                       context);
  }
}

}  // namespace owl
