#include "variance_scoring.h"

#include "../numeric/cone.h"
#include "../numeric/inner_loops.h"

namespace owl {
namespace {

// Observed squares count as at least this share of their expectation.
constexpr double kLeastObserved = 1e-3;

// Keeps the information positive definite when two terms cannot be told apart.
constexpr double kRidge = 1e-6;

}  // namespace

GroupSums::GroupSums(const UnitScores& units, const Level& level)
    : observed(product(scale_columns(units.scores, level.weights()), units.scores.transpose()) /
               level.trimming().consistency()),
      expected(product(units.precisions, level.weights())) {
  expected.resize(observed.rows(), observed.rows());
}

void Scoring::add_directions(Index factor, const Vector& noise) {
  const Index d = noise.size();
  const Matrix covariance = variances_.factors[factor] / variances_.residual;
  Index first = 0;
  for (const Index order : design_.groupings()[factor].terms) {
    const Matrix own = covariance.block(first, first, order, order);
    const Cholesky unit(own + diagonal_matrix(noise.segment(first, order)));
    const Vector point = to_triangle(unit.whiten(unit.whiten(own).transpose()));
    for (Index a = 0; a < point.size(); ++a) {
      const Matrix axis = from_triangle(Vector::Unit(point.size(), a), order);
      Small change = Small::Zero(d, d);
      change.block(first, first, order, order) =
          product(unit.root().transpose(), product(axis, unit.root()));
      directions_.push_back({factor, change});
      start_.push_back(point[a]);
    }
    orders_.push_back(order);
    first += order;
  }
}

Small Scoring::inverse_lambda(Index factor, Index group) const {
  const auto lambda = design_.lambda(factor, group);
  return lower_solve(lambda, Small(Small::Identity(lambda.rows(), lambda.rows())));
}

// Fills the factor's scores and its working variates, and returns the Fisher information that its
// directions would have if its groups were balanced and independent.
//
// Average information has the effects' squares where Fisher's has their expectations. Far from
// the solution its steps are then far too long or short, so the effects are rescaled to match.
Matrix Scoring::score_factor(Index factor, const UnitScores& units, Matrix& variates) {
  const Level& level = levels_[factor];
  const Index d = units.scores.rows();
  const auto size = static_cast<Index>(directions_.size());
  const auto [observed, expected] = GroupSums(units, level);
  const Matrix ridge = diagonal_matrix(kRidge * expected.diagonal().cwiseMax(1e-300));
  const Cholesky wanted(expected + ridge);
  const Cholesky found(observed + ridge + kLeastObserved * (expected - observed));
  Small rescaling = Small::Identity(d, d);
  if (wanted.exists() && found.exists()) {
    rescaling = product(wanted.root().transpose(), found.whitener());
  }
  rescaling /= std::sqrt(variances_.residual * level.trimming().consistency());

  std::vector<Index> own;
  for (Index a = 0; a < size; ++a) {
    if (directions_[a].factor == factor) own.push_back(a);
  }
  for (Index g = 0; g < level.weights().size(); ++g) {
    const Small inverse = inverse_lambda(factor, g);
    const Index first = design_.first(factor, g);
    const Small score = small_crossproduct(inverse, design_.u.segment(first, d));
    const Small rescaled = small_product(rescaling, score);
    for (const Index a : own) {
      variates.col(a).segment(first, d) =
          small_product(inverse, small_product(directions_[a].change, rescaled));
    }
  }
  Matrix balanced = Matrix::Zero(score_.size(), score_.size());
  for (const Index a : own) {
    score_[a] = directions_[a].change.cwiseProduct(observed - expected).sum() / 2;
    const Matrix spread = product(expected, product(directions_[a].change, expected));
    for (const Index b : own) balanced(a, b) = directions_[b].change.cwiseProduct(spread).sum();
  }
  return balanced / (2 * level.weights().sum());
}

Scoring::Scoring(const RandomEffects& design, const Variances& variances,
                 const std::vector<Vector>& noises, const std::vector<Level>& levels,
                 const std::vector<UnitScores>& units, const std::optional<RowVariances>& rows)
    : design_(design), variances_(variances), levels_(levels), rows_(rows) {
  const auto factors = static_cast<Index>(design.groupings().size());
  for (Index k = 0; k < factors; ++k) add_directions(k, noises[k]);
  const auto last = static_cast<Index>(directions_.size());
  const Index size = last + (rows ? 1 : 0);
  score_.resize(size);

  // With few groups the average information is noisy, so it is shrunk towards the balanced one.
  Matrix variates = Matrix::Zero(design.u.size(), size);
  Matrix balanced = Matrix::Zero(size, size);
  Vector shares = Vector::Ones(size);
  for (Index k = 0; k < factors; ++k) {
    const auto parameters = static_cast<double>(triangle_size(design.groupings()[k].size()));
    const double share = parameters / (parameters + levels[k].weights().sum());
    balanced += share * score_factor(k, units[k], variates);
    for (Index a = 0; a < last; ++a) shares[a] -= directions_[a].factor == k ? share : 0;
  }

  double rescaling = 1;
  if (rows) {
    const Vector& weights = levels.back().weights();
    const auto scores = units.back().scores.row(0).transpose();
    const double observed =
        weights.cwiseProduct(scores).dot(scores) / levels.back().trimming().consistency();
    const double expected = weights.dot(units.back().precisions.row(0));
    rescaling = std::sqrt(expected / (observed + kLeastObserved * (expected - observed)));
    orders_.push_back(1);
    start_.push_back(1);
    score_[last] = (observed - expected) / 2;
    variates.col(last) = design.u * (rescaling / std::sqrt(variances.residual));
    balanced(last, last) = kLeastObserved * expected;
  }

  // In terms of u, the design gives these products without another pass over the rows.
  const Matrix shrunk = product(variates.transpose(), design.variance_times(variates));
  average_ = product(variates.transpose(), variates) - shrunk;
  if (rows) {
    average_.col(last) = shrunk.col(last);
    average_.row(last) = shrunk.row(last);
    average_(last, last) =
        rows->squares * rescaling * rescaling / variances.residual - shrunk(last, last);
  }
  average_ /= 2;
  const Vector roots = shares.cwiseSqrt();
  information_ = scale_columns(scale_rows(roots, average_), roots) + balanced;
  information_.diagonal() += kRidge * (information_.diagonal().array() + 1).matrix();
  if (row_coefficients() > 0) add_row_variances(*rows, units.back(), variates, rescaling, roots);
}

// Their working variates are the residuals times each column. The first column is sigma^2's.
void Scoring::add_row_variances(const RowVariances& rows, const UnitScores& units,
                                const Matrix& variates, double rescaling, const Vector& shrinkage) {
  constexpr double kDiagonalShare = 0.02;  // of the information if the rows were independent
  const auto z = rows.z.matrix();
  const Index q = z.cols();
  const Index last = score_.size() - 1;
  const Vector& weights = levels_.back().weights();
  const Vector residuals = (rows.weights.array() > 0).select(rows.working.residuals.col(0), 0.0) *
                           (rescaling / std::sqrt(variances_.residual));
  Matrix columns(z.rows(), q + 1);
  columns.col(0) = residuals;
  columns.rightCols(q) = scale_rows(residuals, z);
  const auto [modes, products] =
      design_.project(columns, rows.weights.cwiseProduct(rows.working.information.col(0)));
  Matrix cross = product(modes.rightCols(q).transpose(), variates) / 2;
  cross.col(last) = products.col(0).tail(q) / 2;

  const Array precisions = units.precisions.row(0).transpose();
  const Array squares = units.scores.row(0).transpose().array().square();
  const Array excess = squares / levels_.back().trimming().consistency() - precisions;
  Vector own(q);
  transposed_product(z, (weights.array() > 0).select(weights.array() * excess / 2, 0.0).matrix(),
                     own);
  score_ = concatenate(score_, own);
  for (Matrix* const matrix : {&average_, &information_}) {
    Matrix all(score_.size(), score_.size());
    all.topLeftCorner(last + 1, last + 1) = *matrix;
    all.bottomLeftCorner(q, last + 1) = cross;
    all.topRightCorner(last + 1, q) = cross.transpose();
    all.bottomRightCorner(q, q) = products.bottomRightCorner(q, q) / 2;
    *matrix = std::move(all);
    cross = scale_columns(std::move(cross), shrinkage);
  }
  const Vector diagonal = weights.array() * precisions.square() * (kDiagonalShare / 2);
  information_.bottomRightCorner(q, q) +=
      weighted_crossproduct(z, diagonal, diagonal).topLeftCorner(q, q);
}

// The coefficients of the rows' variances have no bounds, and are profiled out of the cone's
// problem.
Vector Scoring::step() const {
  constexpr double kLargestFall = 0.8;
  constexpr double kLongestMove = 2;  // of any row's log variance
  const auto size = static_cast<Index>(start_.size());
  const Index q = row_coefficients();
  const Cholesky free(information_.bottomRightCorner(q, q));
  if (q > 0 && !free.exists()) return {};
  Matrix information = information_.topLeftCorner(size, size);
  Vector score = score_.head(size);
  const Matrix cross = q > 0 ? free.whiten(information_.bottomLeftCorner(q, size)) : Matrix();
  if (q > 0) {
    information -= product(cross.transpose(), cross);
    score -= product(cross.transpose(), free.whiten(score_.tail(q)));
  }
  const Eigen::Map<const Vector> start(start_.data(), size);
  const Vector point = cone_maximum(information, score, start, orders_);
  if (point.size() == 0 || !all_finite(point)) return {};
  Vector step = point - start;
  double share = kLargestFall / std::max(-least_eigenvalue(step, orders_), kLargestFall);
  if (rows_ && q > 0) {
    const Vector own = free.back_substitute(free.whiten(score_.tail(q)) - product(cross, step));
    const Vector moves = times(rows_->z.matrix(), own).cwiseProduct(levels_.back().weights());
    share = std::min(share, kLongestMove / moves.cwiseAbs().maxCoeff());
    step = concatenate(step, own);
  }
  return step * share;
}

Variances Scoring::after(const Vector& step) const {
  Variances result = variances_;
  for (Small& covariance : result.factors) covariance.setZero();
  for (std::size_t a = 0; a < directions_.size(); ++a) {
    result.factors[directions_[a].factor] +=
        variances_.residual * (start_[a] + step[static_cast<Index>(a)]) * directions_[a].change;
  }
  if (!rows_) return result;
  result.residual *= 1 + step[static_cast<Index>(directions_.size())];
  result.rows += step.tail(result.rows.size());
  return result;
}

std::vector<Matrix> Scoring::covariance_slopes() const {
  const Index p = design_.whitened_rzx.rows();
  std::vector<Matrix> slopes;
  // The covariance is homogeneous in the variances, so Euler's theorem gives the last slope.
  Matrix rest = Matrix::Identity(p, p);
  for (std::size_t a = 0; a < directions_.size(); ++a) {
    const auto& [factor, change] = directions_[a];
    const Index d = change.rows();
    const Index levels = design_.groupings()[factor].levels;
    const auto rzx = design_.whitened_rzx.middleCols(design_.first(factor, 0), d * levels);
    Matrix moved = Matrix::Zero(p, d * levels);
    for (Index g = 0; g < levels; ++g) {
      const Small inverse = inverse_lambda(factor, g);
      const Small own = small_product(small_product(inverse, change), Small(inverse.transpose()));
      for (Index j = 0; j < d; ++j)
        add_product(rzx.middleCols(g * d, d), own.col(j), moved.col(g * d + j));
    }
    slopes.push_back(product(moved, rzx.transpose()));
    rest -= start_[a] * slopes.back();
  }
  if (rows_) slopes.push_back(rest);
  if (!rows_ || rows_->z.cols() == 0) return slopes;
  const Matrix unexplained =
      design_.unexplained_columns(0, rows_->z.rows(), design_.rx.whitener()).transpose();
  const Vector weights = levels_.back().weights().cwiseProduct(rows_->working.information.col(0));
  for (Index j = 0; j < rows_->z.cols(); ++j) {
    const Vector own = weights.cwiseProduct(rows_->z.column(j));
    slopes.emplace_back(weighted_crossproduct(unexplained, own, own).topLeftCorner(p, p));
  }
  return slopes;
}

}  // namespace owl
