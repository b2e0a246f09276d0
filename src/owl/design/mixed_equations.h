#ifndef OWL_DESIGN_MIXED_EQUATIONS_H
#define OWL_DESIGN_MIXED_EQUATIONS_H

#include "../numeric/linear_algebra.h"
#include "../numeric/sparse_cholesky.h"
#include "mixed_data.h"

namespace owl {

// Henderson's equations for given weights, in units of the residual variance. A group's
// effects are b = root * u, where u has the identity for its prior covariance.
class Equations {
 public:
  explicit Equations(const MixedData& data);

  // The lower-triangular root for a group, which must be set before solve().
  Eigen::Map<Matrix> root(Index factor, Index group);
  Eigen::Map<const Matrix> root(Index factor, Index group) const;

  // False if the equations have no solution. The rest describe the last that there was.
  bool solve(const Vector& weights, const Context& context);

  // Where a group's entries begin in `effects`.
  Index first(Index factor, Index group) const {
    return firsts_[factor] + group * data_.groupings[factor].size();
  }

  // The covariance of a group's u given the data and beta, and what not knowing beta adds.
  Small variance_given_beta(Index factor, Index group) const;
  Small variance_from_beta(Index factor, Index group) const;

  // The covariance of all u given the data, times each column.
  Matrix variance_times(const Matrix& columns) const;

  Vector beta;
  Vector effects;  // u
  Vector residuals;
  double weighted_squares = 0;  // of those
  Vector reach_given_beta;      // the variance of each row's fitted value
  Vector reach;                 // the same, when beta is not known
  Cholesky information;         // about beta
  Matrix spill;                 // a column for each u: minus its slope in beta, whitened by that

 private:
  // The blocks of the sparse matrix between two factors, or of one with itself.
  struct Link {
    Index factor;
    Index other;
    Index first;             // of its values
    Eigen::VectorXi blocks;  // each row's
  };

  std::vector<Entry> link_factors();
  void rotate_columns();
  Matrix assemble(const Vector& weights);
  bool solve_fixed(const Matrix& sums);
  void describe_rows(Index first_row, Index count, const Matrix& whitener);

  const MixedData& data_;
  std::vector<Index> firsts_;  // of each factor's effects, and their total
  std::vector<Link> links_;
  Vector values_;  // of the sparse matrix, and after solve() of its inverse
  SparseCholesky cholesky_;
  std::vector<Matrix> roots_;
  std::vector<Matrix> rotated_;  // root' z, with a column for each row
  Vector column_units_;
};

}  // namespace owl

#endif
