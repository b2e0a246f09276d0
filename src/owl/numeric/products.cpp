#include "products.h"

#include "simd.h"

namespace owl {
namespace {

using simd::at;
using simd::kLanes;
using simd::Pack;

// A tile's sums fill twelve registers.
constexpr Index kTilePacks = 3;
constexpr Index kHeight = kTilePacks * kLanes;
constexpr Index kWidth = 4;
using Tile = Eigen::Matrix<double, kHeight, kWidth>;

// The rows of x diag(weights), with each `kSize` of them laid out together. Zeros fill the last.
template <Index kSize>
Matrix in_strips(const MatrixView& x, const VectorView& weights) {
  const Index whole = x.rows() / kSize;
  const Index rest = x.rows() % kSize;
  Matrix strips(kSize * x.cols(), whole + 1);
  strips.col(whole).setZero();
  for (Index k = 0; k < x.cols(); ++k) {
    for (Index s = 0; s < whole; ++s) {
      strips.block<kSize, 1>(kSize * k, s) = weights[k] * x.block<kSize, 1>(kSize * s, k);
    }
    strips.col(whole).segment(kSize * k, rest) = weights[k] * x.col(k).tail(rest);
  }
  return strips;
}

inline void multiply_strips(const double* left, const double* right, Index depth, Tile& tile) {
  Pack sums[kTilePacks * kWidth] = {};
  for (Index k = 0; k < depth; ++k, left += kHeight, right += kWidth) {
    const Pack first = at(left)->pack;
    const Pack second = at(left + kLanes)->pack;
    const Pack third = at(left + 2 * kLanes)->pack;
#pragma GCC unroll 4
    for (Index j = 0; j < kWidth; ++j) {
      sums[kTilePacks * j] += first * right[j];
      sums[kTilePacks * j + 1] += second * right[j];
      sums[kTilePacks * j + 2] += third * right[j];
    }
  }
#pragma GCC unroll 12
  for (Index cell = 0; cell < kTilePacks * kWidth; ++cell) {
    at(tile.data() + cell * kLanes)->pack = sums[cell];
  }
}

// Calls add(i, j, value) for a tile that begins at (i, j): within `rows` and `columns`, and if
// `lower` only on or below the diagonal.
template <class Add>
inline void emit_tile(const Tile& tile, Index i, Index j, Index rows, Index columns, bool lower,
                      const Add& add) {
  if (i + kHeight <= rows && j + kWidth <= columns && (!lower || i >= j + kWidth)) {
#pragma GCC unroll 12
    for (Index a = 0; a < kHeight; ++a) {
#pragma GCC unroll 4
      for (Index b = 0; b < kWidth; ++b) add(i + a, j + b, tile(a, b));
    }
    return;
  }
  for (Index column = j; column < std::min(j + kWidth, columns); ++column) {
    for (Index row = lower ? std::max(i, column) : i; row < std::min(i + kHeight, rows); ++row) {
      add(row, column, tile(row - i, column - j));
    }
  }
}

// Calls add(i, j, value) for the entries of left diag(weights) right', or those with i >= j.
template <class Add>
void for_each_entry(const MatrixView& left, const VectorView& weights, const MatrixView& right,
                    bool lower, const Context& context, const Add& add) {
  constexpr Index kTaskWidth = 16 * kWidth;
  context.check_interrupt();
  const Matrix tall = in_strips<kHeight>(left, Vector::Ones(left.cols()));
  const Matrix wide = in_strips<kWidth>(right, weights);
  for_each_task(context, (right.rows() + kTaskWidth - 1) / kTaskWidth, [&](Index task) {
    const Index end = std::min((task + 1) * kTaskWidth, right.rows());
    simd::vectorised([&] {
      Tile tile;
      for (Index j = task * kTaskWidth; j < end; j += kWidth) {
        for (Index i = lower ? j - j % kHeight : 0; i < left.rows(); i += kHeight) {
          multiply_strips(&tall(0, i / kHeight), &wide(0, j / kWidth), left.cols(), tile);
          emit_tile(tile, i, j, left.rows(), end, lower, add);
        }
      }
    });
  });
}

}  // namespace

Matrix product_with_transpose(const MatrixView& left, const MatrixView& right,
                              const Context& context) {
  constexpr Index kDepth = 96;  // so that the strips stay in the second cache
  Matrix total = Matrix::Zero(left.rows(), right.rows());
  for (Index first = 0; first < left.cols(); first += kDepth) {
    const Index depth = std::min(kDepth, left.cols() - first);
    for_each_entry(left.middleCols(first, depth), Vector::Ones(depth),
                   right.middleCols(first, depth), false, context,
                   [&](Index i, Index j, double value) { total(i, j) += value; });
  }
  return total;
}

void add_outer_products(const MatrixView& x, const VectorView& weights, const Rows& places,
                        Matrix& total, const Context& context) {
  double* const data = total.data();
  const Index stride = total.rows();
  const Index* const place = places.data();
  for_each_entry(x, weights, x, true, context, [=](Index i, Index j, double value) {
    data[place[i] + stride * place[j]] += value;
  });
}

}  // namespace owl
