#include "sparse_cholesky.h"

#include <numeric>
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

// Calls visit(row, column) for each entry of the factor below its diagonal, row by row, by walking
// the elimination tree.
template <class Visit>
void for_each_factor_entry(const Sparse& upper, const Visit& visit) {
  const auto size = static_cast<int>(upper.cols());
  std::vector<int> parents(size, -1);
  std::vector<int> visits(size, -1);
  for (int row = 0; row < size; ++row) {
    visits[row] = row;
    for (Sparse::InnerIterator entry(upper, row); entry; ++entry) {
      for (int column = entry.index(); visits[column] != row; column = parents[column]) {
        if (parents[column] < 0) parents[column] = row;
        visits[column] = row;
        visit(row, column);
      }
    }
  }
}

// Each column begins with its diagonal. It throws as soon as the work is known to be too much.
Sparse factor_pattern(const Sparse& upper) {
  constexpr double kMostWork = 5e10;  // multiplications: those of a dense matrix of order 6,700
  const auto size = static_cast<int>(upper.cols());
  std::vector<int> counts(size, 0);
  double work = 0;
  for_each_factor_entry(upper, [&](int /*row*/, int column) {
    if ((work += ++counts[column]) > kMostWork) throw TooMuchFill();
  });
  // From the first column that is half full, dense arithmetic is faster, so zeros fill the rest.
  int filled = 0;
  while (2 * counts[filled] < size - 1 - filled) ++filled;
  for (int j = filled; j < size; ++j) counts[j] = size - 1 - j;
  Sparse factor(size, size);
  int* const starts = factor.outerIndexPtr();
  for (int j = 0; j < size; ++j) starts[j + 1] = starts[j] + counts[j] + 1;
  factor.resizeNonZeros(starts[size]);
  int* const rows = factor.innerIndexPtr();
  for (int j = 0; j < size; ++j) rows[counts[j] = starts[j]] = j;
  for_each_factor_entry(upper, [&](int row, int column) { rows[++counts[column]] = row; });
  for (int j = filled; j < size; ++j) std::iota(rows + starts[j], rows + starts[j + 1], j);
  return factor;
}

// Checks for an interrupt after every few milliseconds of multiplications.
class WorkCounter {
 public:
  explicit WorkCounter(const Context& context) : context_(context) {}

  void add(double multiplications) {
    constexpr double kPerCheck = 1e7;
    if ((work_ += multiplications) < kPerCheck) return;
    work_ = 0;
    context_.check_interrupt();
  }

 private:
  const Context& context_;
  double work_ = 0;
};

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
    } else if (length == factor.cols() - rows[s]) {
      const int origin = first - rows[s];
      for (int t = s + 1; t < end; ++t) {
        sum += inverse[origin + rows[t]] * values[t];
        inverse[t] += inverse[origin + rows[t]] * values[s];
      }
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
  Sparse factor;
  std::vector<int> in_factor;  // each entry's place
  // Crossed factors fill the last columns entirely, and those hold most of the work.
  int first_dense = 0;
  Cholesky dense;

  Eigen::Map<Vector> values() { return {factor.valuePtr(), factor.nonZeros()}; }
  bool eliminate_sparse(const Context& context);
};

// Finishes the sparse columns, and leaves their Schur complement in the dense ones. Each column
// takes what the earlier ones with an entry in its row have for it, and those wait in linked lists.
bool SparseCholesky::State::eliminate_sparse(const Context& context) {
  const auto size = static_cast<int>(factor.cols());
  const int* const rows = factor.innerIndexPtr();
  const int* const starts = factor.outerIndexPtr();
  double* const own = factor.valuePtr();
  std::vector<int> heads(size, -1);
  std::vector<int> links(size);
  std::vector<int> next(size);  // each column's first entry that is still to be used
  const auto enlist = [&](int column, int entry) {
    next[column] = entry;
    if (entry < starts[column + 1]) links[column] = std::exchange(heads[rows[entry]], column);
  };
  std::vector<double> sums(size);
  WorkCounter counter(context);
  for (int j = 0; j < size; ++j) {
    for (int s = starts[j]; s < starts[j + 1]; ++s) sums[rows[s]] = own[s];
    for (int k = heads[j]; k >= 0;) {
      const double multiple = own[next[k]];
      for (int s = next[k]; s < starts[k + 1]; ++s) sums[rows[s]] -= multiple * own[s];
      counter.add(starts[k + 1] - next[k]);
      const int used = std::exchange(k, links[k]);
      enlist(used, next[used] + 1);
    }
    if (j < first_dense && !(sums[j] > 0)) return false;
    const double pivot = j < first_dense ? std::sqrt(sums[j]) : 1;
    for (int s = starts[j]; s < starts[j + 1]; ++s) own[s] = sums[rows[s]] / pivot;
    if (j < first_dense) enlist(j, starts[j] + 1);
  }
  return true;
}

SparseCholesky::SparseCholesky(int size, const std::vector<Entry>& entries)
    : state_(std::make_unique<State>()) {
  State& own = *state_;
  own.places.resize(size);
  for (int i = 0; i < size; ++i) own.places[i] = i;
  Eigen::AMDOrdering<int>::PermutationType order;
  Eigen::AMDOrdering<int>()(upper_pattern(entries, own.places), order);
  for (int i = 0; i < size; ++i) own.places[order.indices()[i]] = i;
  own.factor = factor_pattern(upper_pattern(entries, own.places));
  const int* const starts = own.factor.outerIndexPtr();
  const auto is_full = [&](int j) { return starts[j + 1] - starts[j] == size - j; };
  for (own.first_dense = size; own.first_dense > 0 && is_full(own.first_dense - 1);)
    --own.first_dense;
  for (const Entry& entry : entries) {
    const auto [column, row] = std::minmax(own.places[entry.row], own.places[entry.column]);
    own.in_factor.push_back(position(own.factor, row, column));
  }
}

SparseCholesky::~SparseCholesky() = default;

bool SparseCholesky::factorise(const Vector& values, const Context& context) {
  State& own = *state_;
  if (!all_finite(values)) return false;
  auto factor = own.values();
  factor.setZero();
  for (Index i = 0; i < values.size(); ++i) factor[own.in_factor[i]] = values[i];
  if (!own.eliminate_sparse(context)) return false;
  const int* const starts = own.factor.outerIndexPtr() + own.first_dense;
  const Index order = own.factor.cols() - own.first_dense;
  own.dense = Cholesky();
  Matrix complement(order, order);
  for (Index j = 0; j < order; ++j)
    complement.col(j).tail(order - j) = factor.segment(starts[j], order - j);
  own.dense = Cholesky(std::move(complement), context);
  if (!own.dense.exists()) return false;
  for (Index j = 0; j < order; ++j)
    factor.segment(starts[j], order - j) = own.dense.root().row(j).tail(order - j);
  return true;
}

Matrix SparseCholesky::solve(const MatrixView& right, const Context& context) const {
  const State& own = *state_;
  const int* const rows = own.factor.innerIndexPtr();
  const int* const starts = own.factor.outerIndexPtr();
  const double* const values = own.factor.valuePtr();
  Matrix result(right.rows(), right.cols());
  Vector column(right.rows());
  auto dense = column.tail(column.size() - own.first_dense);
  WorkCounter counter(context);
  for (Index c = 0; c < right.cols(); ++c) {
    for (Index i = 0; i < column.size(); ++i) column[own.places[i]] = right(i, c);
    for (int j = 0; j < own.first_dense; ++j) {
      const double solved = column[j] /= values[starts[j]];
      for (int s = starts[j] + 1; s < starts[j + 1]; ++s) column[rows[s]] -= solved * values[s];
    }
    dense = own.dense.solve(dense);
    for (int j = own.first_dense - 1; j >= 0; --j) {
      double sum = column[j];
      for (int s = starts[j] + 1; s < starts[j + 1]; ++s) sum -= values[s] * column[rows[s]];
      column[j] = sum / values[starts[j]];
    }
    for (Index i = 0; i < column.size(); ++i) result(i, c) = column[own.places[i]];
    counter.add(static_cast<double>(own.factor.nonZeros()));
  }
  return result;
}

double SparseCholesky::half_log_determinant() const {
  const Sparse& factor = state_->factor;
  double sum = 0;
  for (Index j = 0; j < factor.cols(); ++j)
    sum += std::log(factor.valuePtr()[factor.outerIndexPtr()[j]]);
  return sum;
}

void SparseCholesky::invert(Vector& values, const Context& context) const {
  const Sparse& factor = state_->factor;
  Vector inverse = Vector::Zero(factor.nonZeros());
  const int* const starts = factor.outerIndexPtr();
  const Matrix dense = state_->dense.inverse(context);
  for (Index j = 0, order = dense.cols(); j < order; ++j)
    inverse.segment(starts[state_->first_dense + j], order - j) = dense.col(j).tail(order - j);
  WorkCounter counter(context);
  for (int j = state_->first_dense - 1; j >= 0; --j) {
    invert_column(factor, j, inverse);
    const double count = starts[j + 1] - starts[j];
    counter.add(count * count);
  }
  for (Index i = 0; i < values.size(); ++i) values[i] = inverse[state_->in_factor[i]];
}

}  // namespace owl
