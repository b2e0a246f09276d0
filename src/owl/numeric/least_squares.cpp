#include "least_squares.h"

#include <cmath>

#include "../table.h"
#include "decompositions.h"
#include "inner_loops.h"
#include "linear_algebra.h"
#include "order.h"
#include "symmetric_eigen.h"

namespace owl {
namespace {

constexpr double kSmallestCholeskyPivot = 1e-5;  // with columns of length 1
constexpr double kSmallestQrPivot = 1e-10;
constexpr double kNegligible = 1e-8;

// Householder QR with column pivoting, of a matrix whose columns are scaled to a largest entry
// of 1.
class ScaledQr {
 public:
  explicit ScaledQr(Matrix x)
      : qr_(std::move(x)), scales_(qr_.cols()), strengths_(qr_.cols()), columns_(qr_.cols()) {
    for (Index j = 0; j < qr_.cols(); ++j) {
      const double largest = qr_.col(j).cwiseAbs().maxCoeff();
      qr_.col(j) /= scales_[j] = largest > 0 ? largest : 1;
      columns_[j] = j;
    }
    Vector squares(qr_.cols());
    for (; rank_ < std::min(qr_.rows(), qr_.cols()); ++rank_) {
      const Index k = rank_;
      for (Index j = k; j < qr_.cols(); ++j)
        squares[j] = qr_.col(j).tail(qr_.rows() - k).squaredNorm();
      const Index pivot =
          std::max_element(&squares[k], squares.data() + qr_.cols()) - squares.data();
      if (std::sqrt(squares[pivot]) <= (k > 0 ? kSmallestQrPivot * std::abs(qr_(0, 0)) : 0)) break;
      if (pivot != k) std::swap_ranges(&qr_(0, k), &qr_(0, k) + qr_.rows(), &qr_(0, pivot));
      std::swap(columns_[k], columns_[pivot]);
      qr_.col(k).tail(qr_.rows() - k).makeHouseholderInPlace(strengths_[k], qr_(k, k));
      for (Index j = k + 1; j < qr_.cols(); ++j) reflect(k, &qr_(0, j));
    }
  }

  // Zero along the columns that pivoting leaves out.
  LeastSquares solve(Vector r) const {
    const double unit = std::max(r.cwiseAbs().maxCoeff(), std::numeric_limits<double>::min());
    r /= unit;
    for (Index j = 0; j < rank_; ++j) reflect(j, r.data());
    LeastSquares result;
    result.step = unpivot(back_substitute(r.head(rank_))) * unit;
    result.removed_norm = stable_norm(r.head(rank_)) * unit;
    result.residual_norm = stable_norm(r.tail(r.size() - rank_)) * unit;
    result.root = Matrix::Zero(scales_.size(), scales_.size());
    for (Index j = 0; j < scales_.size(); ++j) {
      const Index column = columns_[j];
      const Index height = std::min(j + 1, rank_);
      result.root.col(column).head(height) = qr_.col(j).head(height) * scales_[column];
    }
    return result;
  }

  Matrix null_space() const {
    Matrix directions(scales_.size(), scales_.size() - rank_);
    for (Index j = rank_; j < scales_.size(); ++j) {
      Vector direction = back_substitute(-qr_.col(j).head(rank_));
      direction = (direction.array().abs() > kNegligible).select(direction, 0.0);
      direction[j] = 1;
      directions.col(j - rank_) = unpivot(direction);
    }
    return directions;
  }

 private:
  // The vector of reflection k is below the diagonal, without its leading 1.
  void reflect(Index k, double* column) const {
    const auto reflection = qr_.col(k).tail(qr_.rows() - k - 1);
    Eigen::Map<Vector> below(column + k + 1, reflection.size());
    const double length = strengths_[k] * (column[k] + reflection.dot(below));
    column[k] -= length;
    below -= length * reflection;
  }

  Vector back_substitute(const Vector& right) const {
    Vector solution = concatenate(right, Vector::Zero(qr_.cols() - rank_));
    for (Index j = rank_ - 1; j >= 0; --j) {
      solution[j] /= qr_(j, j);
      for (Index i = 0; i < j; ++i) solution[i] -= solution[j] * qr_(i, j);
    }
    return solution;
  }

  Vector unpivot(const Vector& pivoted) const {
    Vector result(pivoted.size());
    for (Index j = 0; j < result.size(); ++j)
      result[columns_[j]] = pivoted[j] / scales_[columns_[j]];
    return result;
  }

  Matrix qr_;
  Vector scales_;
  Vector strengths_;  // of the reflections
  Rows columns_;      // in the order of pivoting
  Index rank_ = 0;
};

LeastSquares solve_by_qr(const MatrixView& x, const VectorView& r, const VectorView& weights) {
  const Vector roots = weights.cwiseSqrt();
  LeastSquares result;
  if (x.cols() == 0) {
    result.residual_norm = stable_norm(roots.cwiseProduct(r));
  } else {
    const ScaledQr qr(scale_rows(roots, x));
    result = qr.solve(roots.cwiseProduct(r));
    const Matrix open = qr.null_space();
    for (Index k = 0; k < open.cols(); ++k) {
      const Rows rows = rows_moved_by(x, open.col(k));
      if (rows.empty()) continue;
      Vector lengths(static_cast<Index>(rows.size()));
      for (Index i = 0; i < lengths.size(); ++i) {
        const auto row = x.row(rows[i]);
        lengths[i] = (r[rows[i]] - row.dot(result.step)) / row.dot(open.col(k));
      }
      if (all_finite(lengths)) result.step += median(lengths) * open.col(k);
    }
  }
  result.solved = all_finite(result.step) && std::isfinite(result.residual_norm);
  return result;
}

}  // namespace

Matrix crossproduct(const MatrixView& x, const VectorView& r, const VectorView& weights,
                    const Context& context) {
  return sum_over_blocks<Matrix>(context, x.rows(), [&](Index first, Index count) {
    return weighted_crossproduct(x.middleRows(first, count), r.segment(first, count),
                                 weights.segment(first, count));
  });
}

LeastSquares solve_normal_equations(const Matrix& sums) {
  constexpr double kUnderflow = 1e-280;
  const Index p = sums.rows() - 1;
  LeastSquares result;
  if (!all_finite(sums) || sums.diagonal().minCoeff() < kUnderflow) return result;
  const Cholesky cholesky(sums.topLeftCorner(p, p));
  const auto pivots = cholesky.root().diagonal().array();
  if (!cholesky.exists() ||
      (pivots < kSmallestCholeskyPivot * sums.diagonal().head(p).array().sqrt()).any()) {
    return result;
  }
  const Vector effects = cholesky.whiten(sums.col(p).head(p));
  result.step = cholesky.back_substitute(effects);
  result.root = cholesky.root();
  result.removed_norm = effects.norm();
  result.residual_norm = std::sqrt(std::max(sums(p, p) - effects.squaredNorm(), 0.0));
  result.solved = true;
  return result;
}

LeastSquares solve_sums(const Matrix& sums) {
  constexpr double kZeroEigenvalue = 1e-14;
  LeastSquares result = solve_normal_equations(sums);
  if (result.solved || !all_finite(sums)) return result;
  // A square root of x'Wx is a small model matrix with the same normal equations.
  const Index p = sums.rows() - 1;
  const Vector scales = sums.diagonal().head(p).cwiseSqrt();
  const Vector factors = (scales.array() > 0).select(scales.cwiseInverse(), 0.0);
  Matrix root = Matrix::Zero(p, p);
  Vector response = Vector::Zero(p);
  if (p > 0) {
    const Eigensystem eigen =
        symmetric_eigen(scale_rows(factors, scale_columns(sums.topLeftCorner(p, p), factors)));
    const Vector scores = factors.cwiseProduct(sums.col(p).head(p));
    for (Index k = 0; k < p; ++k) {
      if (!(eigen.values[k] > kZeroEigenvalue)) continue;
      const double length = std::sqrt(eigen.values[k]);
      root.row(k) = length * eigen.vectors.col(k).cwiseProduct(scales);
      response[k] = eigen.vectors.col(k).dot(scores) / length;
    }
  }
  result = solve_by_qr(root, response, Vector::Ones(p));
  const double rest = sums(p, p) - response.squaredNorm();
  result.residual_norm = rest > kZeroEigenvalue * sums(p, p) ? std::sqrt(rest) : 0;
  return result;
}

LeastSquares least_squares(const MatrixView& x, const VectorView& r, const VectorView& weights,
                           const Context& context) {
  LeastSquares result = solve_normal_equations(crossproduct(x, r, weights, context));
  if (!result.solved) result = solve_by_qr(x, r, weights);
  return result;
}

LeastSquares MostlyUnweighted::solve(const MatrixView& x, const VectorView& r,
                                     const VectorView& weights, const Context& context) {
  constexpr Index kLeastWork = 100000;  // rows times squared columns
  constexpr Index kRowsPerChange = 4;
  constexpr double kLeastShareLeft = 0.01;  // of a column's sum of squares, or digits are lost
  const Index p = x.cols();
  if (x.size() * p < kLeastWork || (weights.array() != 1).count() * kRowsPerChange > x.rows())
    return least_squares(x, r, weights, context);
  if (whole_.size() == 0) {
    const Vector ones = Vector::Ones(x.rows());
    whole_ = crossproduct(x, ones, ones, context).topLeftCorner(p, p);
  }
  Matrix sums = sum_over_blocks<Matrix>(context, x.rows(), [&](Index first, Index count) {
    const Vector weighted = weights.segment(first, count).cwiseProduct(r.segment(first, count));
    Vector scores(p);
    transposed_product(x.middleRows(first, count), weighted, scores);
    const Rows changed = rows_where(first, count, [&](Index i) { return weights[i] != 1; });
    const Vector changes = select_rows(weights, changed).array() - 1;
    Matrix own = weighted_crossproduct(select_rows(x, changed), changes, changes);
    own.col(p) = concatenate(scores, Vector::Constant(1, weighted.dot(r.segment(first, count))));
    own.row(p) = own.col(p).transpose().eval();
    return own;
  });
  sums.topLeftCorner(p, p) += whole_;
  const bool exact =
      (sums.diagonal().head(p).array() >= kLeastShareLeft * whole_.diagonal().array()).all();
  const LeastSquares result = exact ? solve_normal_equations(sums) : LeastSquares();
  return result.solved ? result : least_squares(x, r, weights, context);
}

Matrix null_space(const MatrixView& x) {
  const Vector ones = Vector::Ones(x.rows());
  if (x.cols() == 0 || solve_normal_equations(crossproduct(x, ones, ones, Context())).solved) {
    return Matrix(x.cols(), 0);
  }
  return ScaledQr(x).null_space();
}

Rows rows_moved_by(const MatrixView& x, const Vector& direction) {
  Vector change = Vector::Zero(x.rows());
  Vector size = Vector::Zero(x.rows());
  for (Index j = 0; j < x.cols(); ++j) {
    if (direction[j] == 0) continue;
    change += x.col(j) * direction[j];
    size += (x.col(j) * direction[j]).cwiseAbs();
  }
  Rows rows;
  for (Index i = 0; i < x.rows(); ++i) {
    if (std::abs(change[i]) > 100 * kNegligible * size[i]) rows.push_back(i);
  }
  return rows;
}

}  // namespace owl
