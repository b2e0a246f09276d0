#ifndef OWL_DESIGN_RANDOM_EFFECTS_H
#define OWL_DESIGN_RANDOM_EFFECTS_H

#include "../numeric/linear_algebra.h"
#include "../numeric/median_polish.h"
#include "../numeric/sparse_cholesky.h"
#include "design.h"
#include "small.h"

namespace owl {

// A grouping factor, and the columns whose coefficients vary between its groups.
struct Grouping : Factor {
  Table z;                   // its columns have a typical size of 1
  std::vector<Index> terms;  // runs of columns; effects of different runs are uncorrelated

  Index size() const { return z.cols(); }
};

// 1 - leverage, for a row of this weight and prediction variance. Less is rounding error.
inline double leverage_complement(double weight, double variance) {
  constexpr double kLeast = 1e-10;
  return std::max(1 - weight * variance, kLeast);
}

// X beta + Z b, by penalised least squares in the notation of lme4 (Bates et al. 2015). The
// coefficients are beta, and then b group by group. With b = Lambda u, the penalty is |u|^2, and
//
//   L L' = Lambda' Z' W Z Lambda + I,   L RZX = Lambda' Z' W X,   RX' RX = X' W X - RZX' RZX
//
// Unlike in lme4, each group has its own block of Lambda. Variances are in units of sigma^2.
//
// If the working rows have `information_slopes`, W depends on the predictors. Beta's score then
// includes that of -log|L|, as Laplace's approximation does.
class RandomEffects final : public Design {
 public:
  // The groupings are in order of falling size. May throw TooMuchFill.
  RandomEffects(Table x, std::vector<Grouping> groupings);

  Index size() const override { return x_.cols() + firsts_.back(); }
  void add_predictors(const VectorView& coefficients, Index first_row, Matrix& eta) const override;

  // Unless the family is quadratic, the step must be halved on a cost that includes penalty().
  LeastSquares solve(const Vector& weights, const WorkingRows& working,
                     const VectorView& coefficients, const Context& context) override;

  // As solve(), with beta held: the step, or nothing if there is none.
  Vector step_given_beta(const Vector& weights, const WorkingRows& working,
                         const VectorView& coefficients, const Context& context);

  // Beta's score after that step, or nothing. Of the results of solve(), it renews those that do
  // not involve RX.
  Vector beta_score(const Vector& weights, const WorkingRows& working,
                    const VectorView& coefficients, const Context& context);

  // Of beta alone.
  Vector standardise(const VectorView& change) const override;

  // Exactly, for rows without a mass. The weights are those of the last solve().
  void leave_one_out(const LeftOutRows& rows, LeftOutPredictions& result) const override;

  Index effect_count() const { return firsts_.back(); }
  const std::vector<Grouping>& groupings() const { return groupings_; }

  // A group's lower-triangular block, which must be set before solve().
  Eigen::Map<Matrix> lambda(Index factor, Index group);
  Eigen::Map<const Matrix> lambda(Index factor, Index group) const;

  // Where a group's entries begin in u and b.
  Index first(Index factor, Index group) const {
    return firsts_[factor] + group * groupings_[factor].size();
  }

  // The share of its step that beta takes in solve(). The effects follow it.
  double beta_length = 1;

  // ---- The rest describe the last solve().

  // |u|^2 / 2, and the part of log|L| that is linear in beta.
  double penalty(const VectorView& coefficients) const;

  // log|L|
  double half_log_determinant() const { return cholesky_.half_log_determinant(); }

  // Z Lambda `values`
  Vector random_part(const Vector& values) const;

  // The conditional covariance of a group's u given beta, and what estimating beta adds to it.
  Small variance_given_beta(Index factor, Index group) const;
  Small variance_from_beta(Index factor, Index group) const;

  // The conditional covariance of all u, with beta estimated, times each column.
  Matrix variance_times(const Matrix& columns) const;

  // The fit of the model to each of the `columns` as a response, with the rows' total `weights`.
  struct Projection {
    Matrix modes;     // of u, with a column for each
    Matrix products;  // columns' P columns, with P as in Harville (1977)
  };
  Projection project(const Matrix& columns, const Vector& weights) const;

  // What the random effects leave of some rows of X, as columns, times RX'^-1 or `whitener`.
  Matrix unexplained_columns(Index first_row, Index count, const Matrix& whitener) const;

  Vector u;                     // the conditional modes, after the whole step
  Vector mode_excess;           // of the modes over the conditional means, to first order
  Vector prediction_variances;  // of each row's linear predictor
  Vector prediction_variances_given_beta;  // the same if beta were known
  Cholesky rx;
  Matrix whitened_rzx;  // RX'^-1 RZX' L^-1, with a column for each u

 private:
  // The blocks of L L' between two factors, or of one with itself.
  struct Crossing {
    Index factor;
    Index other;
    Index first;             // of its values
    Eigen::VectorXi blocks;  // each row's
  };

  std::vector<Entry> cross_factors();
  void update_lambda_zt();
  Vector spherical(const VectorView& coefficients) const;
  Vector effects(Vector values) const;
  Matrix assemble(const Vector& weights, const VectorView& residuals);
  Matrix factorise(const Vector& weights, const VectorView& residuals,
                   const VectorView& coefficients, const Context& context);
  Vector random_totals(const VectorView& values) const;
  void find_variances_given_beta(const Context& context);
  void differentiate_determinant(const Vector& weights, const WorkingRows& working,
                                 const Matrix& products);
  Vector solve_fixed(const Matrix& sums, const VectorView& beta, double information);

  Table x_;
  std::vector<Grouping> groupings_;
  std::vector<Index> firsts_;  // of each factor's effects, and their total
  std::vector<Crossing> crossings_;
  Vector values_;  // of L L', and after solve() of its inverse
  SparseCholesky cholesky_;
  std::vector<Matrix> lambdas_;
  std::vector<Matrix>
      lambda_zt_;  // each factor's non-zeros of Lambda' Z', with a column for each row
  Vector column_units_;
  Vector determinant_slopes_;  // of log|L| in beta, as the modes follow it
};

}  // namespace owl

#endif
