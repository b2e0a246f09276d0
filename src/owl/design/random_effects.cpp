#include "random_effects.h"

#include <unordered_map>

#include "../numeric/inner_loops.h"
#include "subsets.h"

namespace owl {
namespace {

std::vector<Index> first_effects(const std::vector<Grouping>& groupings) {
  std::vector<Index> firsts{0};
  for (const Grouping& own : groupings) firsts.push_back(firsts.back() + own.levels * own.size());
  return firsts;
}

}  // namespace

RandomEffects::RandomEffects(Table x, std::vector<Grouping> groupings)
    : x_(std::move(x)),
      groupings_(std::move(groupings)),
      firsts_(first_effects(groupings_)),
      cholesky_(static_cast<int>(firsts_.back()), cross_factors()),
      column_units_(column_scales(x_).cwiseAbs2() * static_cast<double>(x_.rows())) {
  for (const Grouping& own : groupings_) {
    lambdas_.emplace_back(own.size(), own.size() * own.levels);
    lambda_zt_.emplace_back(own.size(), x_.rows());
  }
}

void RandomEffects::add_predictors(const VectorView& coefficients, Index first_row,
                                   Matrix& eta) const {
  add_product(x_.matrix().middleRows(first_row, eta.rows()), coefficients.head(x_.cols()),
              eta.col(0));
  for (std::size_t k = 0; k < groupings_.size(); ++k) {
    const Index d = groupings_[k].size();
    const int* const groups = groupings_[k].groups.data() + first_row;
    for (Index a = 0; a < d; ++a) {
      const double* const b = coefficients.data() + x_.cols() + firsts_[k] + a;
      const double* const z = groupings_[k].z.column(a).data() + first_row;
      for (Index i = 0; i < eta.rows(); ++i) eta(i) += z[i] * b[groups[i] * d];
    }
  }
}

// Each factor's crossing with itself comes first, with a block for each group in turn.
std::vector<Entry> RandomEffects::cross_factors() {
  const auto factors = static_cast<Index>(groupings_.size());
  std::vector<Entry> entries;
  const auto add_block = [&](const Crossing& crossing, Index group, Index other) {
    for (Index j = 0; j < groupings_[crossing.other].size(); ++j) {
      for (Index i = 0; i < groupings_[crossing.factor].size(); ++i) {
        entries.push_back({static_cast<int>(first(crossing.factor, group) + i),
                           static_cast<int>(first(crossing.other, other) + j)});
      }
    }
  };
  for (Index k = 0; k < factors; ++k) {
    crossings_.push_back({k, k, static_cast<Index>(entries.size()), groupings_[k].groups});
    for (Index g = 0; g < groupings_[k].levels; ++g) add_block(crossings_.back(), g, g);
  }
  for (Index k = 0; k < factors; ++k) {
    for (Index l = 0; l < k; ++l) {
      Crossing crossing{k, l, static_cast<Index>(entries.size()), Eigen::VectorXi(x_.rows())};
      std::unordered_map<Index, int> seen;
      for (Index i = 0; i < x_.rows(); ++i) {
        const Index group = groupings_[k].groups[i];
        const Index other = groupings_[l].groups[i];
        const auto [place, is_new] =
            seen.try_emplace(group * groupings_[l].levels + other, seen.size());
        if (is_new) add_block(crossing, group, other);
        crossing.blocks[i] = place->second;
      }
      crossings_.push_back(std::move(crossing));
    }
  }
  values_.resize(static_cast<Index>(entries.size()));
  return entries;
}

Eigen::Map<Matrix> RandomEffects::lambda(Index factor, Index group) {
  const Index d = lambdas_[factor].rows();
  return {&lambdas_[factor](0, group * d), d, d};
}

Eigen::Map<const Matrix> RandomEffects::lambda(Index factor, Index group) const {
  const Index d = lambdas_[factor].rows();
  return {&lambdas_[factor](0, group * d), d, d};
}

void RandomEffects::update_lambda_zt() {
  for (std::size_t k = 0; k < lambda_zt_.size(); ++k) {
    const Grouping& own = groupings_[k];
    const auto z = own.z.matrix();
    for (Index i = 0; i < x_.rows(); ++i) {
      const auto lower = lambda(static_cast<Index>(k), own.groups[i]);
      for (Index j = 0; j < own.size(); ++j) {
        double sum = 0;
        for (Index m = j; m < own.size(); ++m) sum += lower(m, j) * z(i, m);
        lambda_zt_[k](j, i) = sum;
      }
    }
  }
}

// Fills L L', and returns [X residuals]' W Z Lambda.
Matrix RandomEffects::assemble(const Vector& weights, const VectorView& residuals) {
  values_.setZero();
  for (const Crossing& crossing : crossings_) {
    const Matrix& left = lambda_zt_[crossing.factor];
    const Matrix& right = lambda_zt_[crossing.other];
    for (Index i = 0; i < x_.rows(); ++i) {
      if (weights[i] == 0) continue;
      double* value = &values_[crossing.first + crossing.blocks[i] * left.rows() * right.rows()];
      for (Index b = 0; b < right.rows(); ++b) {
        for (Index a = 0; a < left.rows(); ++a) *value++ += weights[i] * (left(a, i) * right(b, i));
      }
    }
  }
  const auto x = x_.matrix();
  Matrix products = Matrix::Zero(x.cols() + 1, firsts_.back());
  for (Index k = 0; k < static_cast<Index>(lambda_zt_.size()); ++k) {
    const Grouping& own = groupings_[k];
    const Index d = own.size();
    for (Index j = 0; j < own.levels * d; ++j) values_[crossings_[k].first + j * d + j % d] += 1;
    for (Index i = 0; i < x_.rows(); ++i) {
      if (weights[i] == 0) continue;
      for (Index a = 0; a < d; ++a) {
        double* const column = &products(0, first(k, own.groups[i]) + a);
        const double weighted = weights[i] * lambda_zt_[k](a, i);
        for (Index j = 0; j < x.cols(); ++j) column[j] += weighted * x(i, j);
        column[x.cols()] += weighted * residuals[i];
      }
    }
  }
  return products;
}

// u, from the b among some coefficients.
Vector RandomEffects::spherical(const VectorView& coefficients) const {
  Vector values(firsts_.back());
  for (Index k = 0; k < static_cast<Index>(groupings_.size()); ++k) {
    const Index d = groupings_[k].size();
    for (Index g = 0; g < groupings_[k].levels; ++g) {
      values.segment(first(k, g), d) =
          lower_solve(lambda(k, g), coefficients.segment(x_.cols() + first(k, g), d));
    }
  }
  return values;
}

// b, from u.
Vector RandomEffects::effects(Vector values) const {
  for (Index k = 0; k < static_cast<Index>(groupings_.size()); ++k) {
    for (Index g = 0; g < groupings_[k].levels; ++g) {
      auto own = values.segment(first(k, g), groupings_[k].size());
      own = small_product(lambda(k, g), own);
    }
  }
  return values;
}

double RandomEffects::penalty(const VectorView& coefficients) const {
  return spherical(coefficients).squaredNorm() / 2 +
         determinant_slopes_.dot(coefficients.head(x_.cols()));
}

// Finds u and L. It returns the products of assemble(), whose last row is then the score of u; or
// nothing.
Matrix RandomEffects::factorise(const Vector& weights, const VectorView& residuals,
                                const VectorView& coefficients, const Context& context) {
  u = spherical(coefficients);
  update_lambda_zt();
  Matrix products = assemble(weights, residuals);
  products.row(x_.cols()) -= u;
  return cholesky_.factorise(values_, context) ? products : Matrix();
}

// Lambda' Z' `values`
Vector RandomEffects::random_totals(const VectorView& values) const {
  Vector totals = Vector::Zero(firsts_.back());
  for (Index k = 0; k < static_cast<Index>(groupings_.size()); ++k) {
    for (Index i = 0; i < x_.rows(); ++i) {
      double* const own = &totals[first(k, groupings_[k].groups[i])];
      for (Index a = 0; a < lambda_zt_[k].rows(); ++a) own[a] += values[i] * lambda_zt_[k](a, i);
    }
  }
  return totals;
}

Vector RandomEffects::random_part(const Vector& values) const {
  Vector part = Vector::Zero(x_.rows());
  for (Index k = 0; k < static_cast<Index>(groupings_.size()); ++k) {
    for (Index i = 0; i < x_.rows(); ++i) {
      const double* const own = &values[first(k, groupings_[k].groups[i])];
      for (Index a = 0; a < lambda_zt_[k].rows(); ++a) part[i] += own[a] * lambda_zt_[k](a, i);
    }
  }
  return part;
}

// The derivative of log|L| in a row's predictor is half of its information's, times its prediction
// variance given beta.
void RandomEffects::differentiate_determinant(const Vector& weights, const WorkingRows& working,
                                              const Matrix& products) {
  determinant_slopes_.setZero(x_.cols());
  mode_excess.setZero(firsts_.back());
  if (working.information_slopes.size() == 0) return;
  const Vector slopes = weights.array() * working.information_slopes.array() *
                        prediction_variances_given_beta.array() / 2;
  mode_excess = cholesky_.solve(random_totals(slopes));
  transposed_product(x_.matrix(), slopes, determinant_slopes_);
  add_product(products.topRows(x_.cols()), -mode_excess, determinant_slopes_);
}

// The step in beta, or nothing if there is none. A ridge draws a coefficient whose rows have all
// lost their weight to 0, which is the resistant start, and gives it a vast variance. It also
// holds one that separates the outcomes. It is relative to the rows' mean `information`.
Vector RandomEffects::solve_fixed(const Matrix& sums, const VectorView& beta, double information) {
  const Index p = x_.cols();
  for (const double share : {1e-14, 1e-11, 1e-8}) {
    const Vector ridge = share * information * column_units_;
    Matrix gram = sums.topLeftCorner(p, p);
    gram.diagonal() += ridge;
    rx = Cholesky(gram);
    if (rx.exists())
      return rx.solve(sums.col(p).head(p) - determinant_slopes_ - ridge.cwiseProduct(beta));
  }
  return {};
}

Vector RandomEffects::step_given_beta(const Vector& weights, const WorkingRows& working,
                                      const VectorView& coefficients, const Context& context) {
  const Matrix products = factorise(weights.cwiseProduct(working.information.col(0)),
                                    working.residuals.col(0), coefficients, context);
  if (products.size() == 0) return {};
  const Vector step = cholesky_.solve(products.row(x_.cols()).transpose());
  return concatenate(Vector::Zero(x_.cols()), effects(step));
}

Vector RandomEffects::beta_score(const Vector& weights, const WorkingRows& working,
                                 const VectorView& coefficients, const Context& context) {
  const Index p = x_.cols();
  const Vector w = weights.cwiseProduct(working.information.col(0));
  const Matrix products = factorise(w, working.residuals.col(0), coefficients, context);
  if (products.size() == 0) return {};
  const Vector step = cholesky_.solve(products.row(p).transpose());
  u += step;
  find_variances_given_beta(context);
  differentiate_determinant(weights, working, products);
  Vector score(p);
  transposed_product(x_.matrix(), w.cwiseProduct(working.residuals.col(0)), score);
  add_product(products.topRows(p), -step, score);
  return score - determinant_slopes_;
}

LeastSquares RandomEffects::solve(const Vector& weights, const WorkingRows& working,
                                  const VectorView& coefficients, const Context& context) {
  const Index p = x_.cols();
  const Vector w = weights.cwiseProduct(working.information.col(0));
  const Matrix products = factorise(w, working.residuals.col(0), coefficients, context);
  LeastSquares solution;
  if (products.size() == 0) return solution;
  context.check_interrupt();
  const Matrix slopes = cholesky_.solve(products.transpose(), context);
  find_variances_given_beta(context);
  differentiate_determinant(weights, working, products);
  const Matrix sums = crossproduct(x_.matrix(), working.residuals.col(0), w, context);
  const double information = working.information_slopes.size() > 0 ? w.sum() / weights.sum() : 1;
  const Vector beta_step =
      solve_fixed(sums - product(products, slopes), coefficients.head(p), information) *
      beta_length;
  if (!rx.exists()) return solution;
  Vector effects_step = slopes.col(p);
  add_product(slopes.leftCols(p), -beta_step, effects_step);
  u += effects_step;
  solution.step = concatenate(beta_step, effects(effects_step));
  solution.solved = all_finite(solution.step);

  const Matrix whitener = rx.whitener();
  whitened_rzx = product(whitener, slopes.leftCols(p).transpose());
  prediction_variances = prediction_variances_given_beta;
  for_each_block(context, x_.rows(), [&](Index first_row, Index count) {
    for (Index at = first_row; at < first_row + count; at += kCachedRows) {
      const Matrix unexplained =
          unexplained_columns(at, std::min(kCachedRows, first_row + count - at), whitener);
      for (Index i = 0; i < unexplained.cols(); ++i)
        prediction_variances[at + i] += unexplained.col(i).squaredNorm();
    }
  });
  return solution;
}

// A row's residual is 1 - leverage times its left-out one.
void RandomEffects::leave_one_out(const LeftOutRows& rows, LeftOutPredictions& result) const {
  const Index n = x_.rows();
  result.shifts.resize(n);
  result.variances.resize(n);
  result.concentrations.setZero(rows.counts ? n : 0);
  for (Index i = 0; i < n; ++i) {
    const double weight = rows.weights[i] * rows.working.information(i);
    const double free = leverage_complement(weight, prediction_variances[i]);
    result.shifts[i] = free < 1 ? rows.working.residuals(i) * (1 - 1 / free) : 0;
    result.variances[i] = prediction_variances[i] / free;
  }
}

Vector RandomEffects::standardise(const VectorView& change) const {
  return times(rx.root(), change.head(x_.cols()));
}

Matrix RandomEffects::unexplained_columns(Index first_row, Index count,
                                          const Matrix& whitener) const {
  Matrix unexplained = product(whitener, x_.matrix().middleRows(first_row, count).transpose());
  for (Index k = 0; k < static_cast<Index>(groupings_.size()); ++k) {
    for (Index i = first_row; i < first_row + count; ++i) {
      const Index own = first(k, groupings_[k].groups[i]);
      for (Index a = 0; a < lambda_zt_[k].rows(); ++a) {
        const double value = lambda_zt_[k](a, i);
        for (Index j = 0; j < unexplained.rows(); ++j) {
          unexplained(j, i - first_row) -= value * whitened_rzx(j, own + a);
        }
      }
    }
  }
  return unexplained;
}

// Of u, in place of the values of L L', and of each row's predictor.
void RandomEffects::find_variances_given_beta(const Context& context) {
  cholesky_.invert(values_, context);
  prediction_variances_given_beta.setZero(x_.rows());
  for_each_block(context, x_.rows(), [&](Index first_row, Index count) {
    for (const Crossing& crossing : crossings_) {
      const Matrix& left = lambda_zt_[crossing.factor];
      const Matrix& right = lambda_zt_[crossing.other];
      for (Index i = first_row; i < first_row + count; ++i) {
        const double* value =
            &values_[crossing.first + crossing.blocks[i] * left.rows() * right.rows()];
        double sum = 0;
        for (Index b = 0; b < right.rows(); ++b) {
          for (Index a = 0; a < left.rows(); ++a) sum += *value++ * left(a, i) * right(b, i);
        }
        prediction_variances_given_beta[i] += crossing.factor == crossing.other ? sum : 2 * sum;
      }
    }
  });
}

Small RandomEffects::variance_given_beta(Index factor, Index group) const {
  const Index d = groupings_[factor].size();
  return Eigen::Map<const Matrix>(&values_[crossings_[factor].first + group * d * d], d, d);
}

Small RandomEffects::variance_from_beta(Index factor, Index group) const {
  const auto own = whitened_rzx.middleCols(first(factor, group), groupings_[factor].size());
  return small_crossproduct(own, own);
}

RandomEffects::Projection RandomEffects::project(const Matrix& columns,
                                                 const Vector& weights) const {
  const Matrix weighted = scale_rows(weights, columns);
  Matrix totals(firsts_.back(), columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) totals.col(j) = random_totals(weighted.col(j));
  Matrix fixed(x_.cols(), columns.cols());
  for (Index j = 0; j < columns.cols(); ++j)
    transposed_product(x_.matrix(), weighted.col(j), fixed.col(j));
  fixed = rx.whiten(fixed) - product(whitened_rzx, totals);
  const Matrix given_beta = cholesky_.solve(totals);
  return {given_beta - product(whitened_rzx.transpose(), fixed),
          product(columns.transpose(), weighted) - product(totals.transpose(), given_beta) -
              product(fixed.transpose(), fixed)};
}

Matrix RandomEffects::variance_times(const Matrix& columns) const {
  return cholesky_.solve(columns) +
         product(whitened_rzx.transpose(), product(whitened_rzx, columns));
}

}  // namespace owl
