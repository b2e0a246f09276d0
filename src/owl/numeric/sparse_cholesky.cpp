#include "sparse_cholesky.h"

#include <utility>

#include "eigen_sparse.h"
#include "linear_algebra.h"

namespace owl {
namespace {

using Sparse = Eigen::SparseMatrix<double>;

// The upper triangle, with each index renamed by `places`.
Sparse upper_pattern(const std::vector<Entry>& entries, const Eigen::VectorXi& places) {
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(entries.size());
  for (const Entry& entry : entries) {
    const auto [row, column] = std::minmax(places[entry.row], places[entry.column]);
    triplets.emplace_back(row, column, 1);
  }
  Sparse pattern(places.size(), places.size());
  pattern.setFromTriplets(triplets.begin(), triplets.end());
  return pattern;
}

// Walks the elimination tree, and throws as soon as the work is known to be too much.
void check_fill(const Sparse& upper) {
  constexpr double kMostWork = 5e10;  // multiplications: those of a dense matrix of order 6,700
  const auto size = static_cast<int>(upper.cols());
  std::vector<int> parents(size, -1);
  std::vector<int> visits(size, -1);
  std::vector<int> counts(size, 0);
  double work = 0;
  for (int column = 0; column < size; ++column) {
    visits[column] = column;
    for (Sparse::InnerIterator entry(upper, column); entry; ++entry) {
      for (int i = entry.index(); visits[i] != column; i = parents[i]) {
        if (parents[i] < 0) parents[i] = column;
        visits[i] = column;
        work += ++counts[i];
      }
    }
    if (work > kMostWork) throw TooMuchFill();
  }
}

int position(const Sparse& matrix, int row, int column) {
  const int* const rows = matrix.innerIndexPtr();
  const int* const starts = matrix.outerIndexPtr();
  return static_cast<int>(std::lower_bound(rows + starts[column], rows + starts[column + 1], row) -
                          rows);
}

// Column j of the inverse, from the later ones. Each column begins with its diagonal.
void invert_column(const Sparse& factor, int j, Vector& inverse) {
  constexpr int kLongWalk = 8;
  const int* const rows = factor.innerIndexPtr();
  const int* const starts = factor.outerIndexPtr();
  const Eigen::Map<const Vector> values(factor.valuePtr(), factor.nonZeros());
  const int end = starts[j + 1];
  for (int s = starts[j] + 1; s < end; ++s) {
    // The later rows of column j are all among those of column rows[s].
    const int first = starts[rows[s]];
    const int length = starts[rows[s] + 1] - first;
    const int rest = end - s - 1;
    double sum = inverse[first] * values[s];
    if (length == rest + 1) {
      const auto below = inverse.segment(first + 1, rest);
      sum += below.dot(values.segment(s + 1, rest));
      inverse.segment(s + 1, rest) += values[s] * below;
    } else {
      const int* found = rows + first;
      for (int t = s + 1; t < end; ++t) {
        if (length > kLongWalk * rest)
          found = std::lower_bound(found, rows + first + length, rows[t]);
        while (*found < rows[t]) ++found;
        sum += inverse[found - rows] * values[t];
        inverse[t] += inverse[found - rows] * values[s];
      }
    }
    inverse[s] += sum;
  }
  const double pivot = values[starts[j]];
  auto below = inverse.segment(starts[j] + 1, end - starts[j] - 1);
  below /= -pivot;
  inverse[starts[j]] = (1 / pivot - below.dot(values.segment(starts[j] + 1, below.size()))) / pivot;
}

}  // namespace

struct SparseCholesky::State {
  Eigen::VectorXi places;  // each index in the order of elimination
  Sparse upper;
  Eigen::SimplicialLLT<Sparse, Eigen::Upper, Eigen::NaturalOrdering<int>> cholesky;
  std::vector<Entry> entries;  // in `upper`
  std::vector<int> in_upper;
  std::vector<int> in_factor;  // known after the first factorisation

  const Sparse& factor() const { return cholesky.matrixL().nestedExpression(); }
};

SparseCholesky::SparseCholesky(int size, const std::vector<Entry>& entries)
    : state_(std::make_unique<State>()) {
  State& own = *state_;
  own.places.resize(size);
  for (int i = 0; i < size; ++i) own.places[i] = i;
  Eigen::AMDOrdering<int>::PermutationType order;
  Eigen::AMDOrdering<int>()(upper_pattern(entries, own.places), order);
  for (int i = 0; i < size; ++i) own.places[order.indices()[i]] = i;
  own.upper = upper_pattern(entries, own.places);
  check_fill(own.upper);
  own.cholesky.analyzePattern(own.upper);
  for (const Entry& entry : entries) {
    const auto [row, column] = std::minmax(own.places[entry.row], own.places[entry.column]);
    own.entries.push_back({row, column});
    own.in_upper.push_back(position(own.upper, row, column));
  }
}

SparseCholesky::~SparseCholesky() = default;

bool SparseCholesky::factorise(const Vector& values) {
  State& own = *state_;
  if (!all_finite(values)) return false;
  for (Index i = 0; i < values.size(); ++i) own.upper.valuePtr()[own.in_upper[i]] = values[i];
  own.cholesky.factorize(own.upper);
  if (own.cholesky.info() != Eigen::Success) return false;
  for (const Entry& entry : std::exchange(own.entries, {})) {
    own.in_factor.push_back(position(own.factor(), entry.column, entry.row));
  }
  return true;
}

Matrix SparseCholesky::solve(const MatrixView& right) const {
  const State& own = *state_;
  Matrix result(right.rows(), right.cols());
  Vector column(right.rows());
  for (Index j = 0; j < right.cols(); ++j) {
    for (Index i = 0; i < column.size(); ++i) column[own.places[i]] = right(i, j);
    own.cholesky.matrixL().solveInPlace(column);
    own.cholesky.matrixU().solveInPlace(column);
    for (Index i = 0; i < column.size(); ++i) result(i, j) = column[own.places[i]];
  }
  return result;
}

double SparseCholesky::half_log_determinant() const {
  const Sparse& factor = state_->factor();
  double sum = 0;
  for (Index j = 0; j < factor.cols(); ++j)
    sum += std::log(factor.valuePtr()[factor.outerIndexPtr()[j]]);
  return sum;
}

void SparseCholesky::invert(Vector& values, const Context& context) const {
  constexpr int kColumnsPerCheck = 256;
  const Sparse& factor = state_->factor();
  Vector inverse = Vector::Zero(factor.nonZeros());
  for (auto j = static_cast<int>(factor.cols()) - 1; j >= 0; --j) {
    if (j % kColumnsPerCheck == kColumnsPerCheck - 1) context.check_interrupt();
    invert_column(factor, j, inverse);
  }
  for (Index i = 0; i < values.size(); ++i) values[i] = inverse[state_->in_factor[i]];
}

}  // namespace owl
