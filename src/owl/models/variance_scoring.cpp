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
  const Matrix observed =
      product(scale_columns(units.scores, level.weights()), units.scores.transpose()) /
      level.trimming().consistency();
  const Matrix sums = product(units.precisions, level.weights());
  const Matrix expected = Eigen::Map<const Matrix>(sums.data(), d, d);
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
  Matrix balanced = Matrix::Zero(size + 1, size + 1);
  for (const Index a : own) {
    score_[a] = directions_[a].change.cwiseProduct(observed - expected).sum() / 2;
    const Matrix spread = product(expected, product(directions_[a].change, expected));
    for (const Index b : own) balanced(a, b) = directions_[b].change.cwiseProduct(spread).sum();
  }
  return balanced / (2 * level.weights().sum());
}

Scoring::Scoring(const RandomEffects& design, const Variances& variances,
                 const std::vector<Vector>& noises, const std::vector<Level>& levels,
                 const std::vector<UnitScores>& units, double squares)
    : design_(design), variances_(variances), levels_(levels) {
  const auto factors = static_cast<Index>(design.groupings().size());
  for (Index k = 0; k < factors; ++k) add_directions(k, noises[k]);
  orders_.push_back(1);
  start_.push_back(1);
  const auto last = static_cast<Index>(directions_.size());
  score_.resize(last + 1);

  // With few groups the average information is noisy, so it is shrunk towards the balanced one.
  Matrix variates = Matrix::Zero(design.u.size(), last + 1);
  Matrix balanced = Matrix::Zero(last + 1, last + 1);
  Vector shares = Vector::Ones(last + 1);
  for (Index k = 0; k < factors; ++k) {
    const auto parameters = static_cast<double>(triangle_size(design.groupings()[k].size()));
    const double share = parameters / (parameters + levels[k].weights().sum());
    balanced += share * score_factor(k, units[k], variates);
    for (Index a = 0; a < last; ++a) shares[a] -= directions_[a].factor == k ? share : 0;
  }

  const Vector& weights = levels.back().weights();
  const auto scores = units.back().scores.row(0).transpose();
  const double observed =
      weights.cwiseProduct(scores).dot(scores) / levels.back().trimming().consistency();
  const double expected = weights.dot(units.back().precisions.row(0));
  const double rescaling =
      std::sqrt(expected / (observed + kLeastObserved * (expected - observed)));
  score_[last] = (observed - expected) / 2;
  variates.col(last) = design.u * (rescaling / std::sqrt(variances.residual));

  // In terms of u, the design give these products without another pass over the rows.
  const Matrix shrunk = product(variates.transpose(), design.variance_times(variates));
  average_ = product(variates.transpose(), variates) - shrunk;
  average_.col(last) = shrunk.col(last);
  average_.row(last) = shrunk.row(last);
  average_(last, last) = squares * rescaling * rescaling / variances.residual - shrunk(last, last);
  average_ /= 2;
  const Vector roots = shares.cwiseSqrt();
  information_ = scale_columns(scale_rows(roots, average_), roots) + balanced;
  information_(last, last) += kLeastObserved * expected;
  information_.diagonal() += kRidge * (information_.diagonal().array() + 1).matrix();
}

Vector Scoring::step() const {
  constexpr double kLargestFall = 0.8;
  const Eigen::Map<const Vector> start(start_.data(), score_.size());
  const Vector point = cone_maximum(information_, score_, start, orders_);
  if (point.size() == 0 || !all_finite(point)) return {};
  return (point - start) *
         (kLargestFall / std::max(-least_eigenvalue(point - start, orders_), kLargestFall));
}

Variances Scoring::after(const Vector& step) const {
  Variances result = variances_;
  for (Small& covariance : result.factors) covariance.setZero();
  for (std::size_t a = 0; a < directions_.size(); ++a) {
    result.factors[directions_[a].factor] +=
        variances_.residual * (start_[a] + step[static_cast<Index>(a)]) * directions_[a].change;
  }
  result.residual *= 1 + step[step.size() - 1];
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
  slopes.push_back(rest);
  return slopes;
}

}  // namespace owl
