#include "variance_scoring.h"

#include "../numeric/cone.h"

namespace owl {
namespace {

// Scores so much smaller than expected are not stretched any further.
constexpr double kLeastObserved = 1e-3;

// Keeps the information positive definite when two terms cannot be told apart.
constexpr double kRidge = 1e-6;

}  // namespace

void Scoring::add_directions(Index factor, const SmallVector& noise) {
  const Index d = noise.size();
  const Matrix covariance = variances_.factors[factor] / variances_.residual;
  Index first = 0;
  for (const Index order : data_.groupings[factor].terms) {
    const Matrix own = covariance.block(first, first, order, order);
    const Cholesky unit(own + Matrix(noise.segment(first, order).asDiagonal()));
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

Small Scoring::inverse_root(Index factor, Index group) const {
  const Small root = equations_.root(factor, group);
  return root.triangularView<Eigen::Lower>().solve(Small::Identity(root.rows(), root.rows()));
}

// Fills the factor's scores and its columns of `variates`, and returns the information that its
// directions would have if its groups were alike and apart.
//
// Average information has the effects' squares where Fisher's has their expectations. Far from
// the solution its steps are then far too long or short, so the effects are stretched to match.
Matrix Scoring::score_factor(Index factor, const Evidence& evidence, Matrix& variates) {
  const Level& level = levels_[factor];
  const Index d = evidence.scores.rows();
  const auto size = static_cast<Index>(directions_.size());
  const Matrix observed =
      product(evidence.scores * level.trust().asDiagonal(), evidence.scores.transpose()) /
      level.kept();
  const Matrix sums = product(evidence.precisions, level.trust());
  const Matrix expected = Eigen::Map<const Matrix>(sums.data(), d, d);
  const Matrix ridge = kRidge * expected.diagonal().cwiseMax(1e-300).asDiagonal();
  const Cholesky wanted(expected + ridge);
  const Cholesky found(observed + ridge + kLeastObserved * (expected - observed));
  Small stretch = Small::Identity(d, d);
  if (wanted.exists() && found.exists()) {
    stretch = product(wanted.root().transpose(), found.whiten(Matrix::Identity(d, d)));
  }
  stretch /= std::sqrt(variances_.residual * level.kept());

  std::vector<Index> own;
  for (Index a = 0; a < size; ++a) {
    if (directions_[a].factor == factor) own.push_back(a);
  }
  for (Index g = 0; g < level.trust().size(); ++g) {
    const Small inverse = inverse_root(factor, g);
    const Index first = equations_.first(factor, g);
    const SmallVector score = inverse.transpose().lazyProduct(equations_.effects.segment(first, d));
    const SmallVector stretched = stretch.lazyProduct(score);
    for (const Index a : own) {
      variates.col(a).segment(first, d) =
          inverse.lazyProduct(SmallVector(directions_[a].change.lazyProduct(stretched)));
    }
  }
  Matrix alike = Matrix::Zero(size + 1, size + 1);
  for (const Index a : own) {
    score_[a] = directions_[a].change.cwiseProduct(observed - expected).sum() / 2;
    const Matrix spread = product(expected, product(directions_[a].change, expected));
    for (const Index b : own) alike(a, b) = directions_[b].change.cwiseProduct(spread).sum();
  }
  return alike / (2 * level.trust().sum());
}

Scoring::Scoring(const MixedData& data, const Equations& equations, const Variances& variances,
                 const std::vector<SmallVector>& noises, const std::vector<Level>& levels,
                 const std::vector<Evidence>& evidence)
    : data_(data), equations_(equations), variances_(variances), levels_(levels) {
  const auto factors = static_cast<Index>(data.groupings.size());
  for (Index k = 0; k < factors; ++k) add_directions(k, noises[k]);
  orders_.push_back(1);
  start_.push_back(1);
  const auto last = static_cast<Index>(directions_.size());
  score_.resize(last + 1);

  // With few groups the average information is too noisy to step by, and may be singular.
  Matrix variates = Matrix::Zero(equations.effects.size(), last + 1);
  Matrix steadier = Matrix::Zero(last + 1, last + 1);
  Vector kept = Vector::Ones(last + 1);
  for (Index k = 0; k < factors; ++k) {
    const auto parameters = static_cast<double>(triangle_size(data.groupings[k].size()));
    const double share = parameters / (parameters + levels[k].trust().sum());
    steadier += share * score_factor(k, evidence[k], variates);
    for (Index a = 0; a < last; ++a) kept[a] -= directions_[a].factor == k ? share : 0;
  }

  const Vector& trust = levels.back().trust();
  const auto scores = evidence.back().scores.row(0).transpose();
  const double observed = trust.cwiseProduct(scores).dot(scores) / levels.back().kept();
  const double expected = trust.dot(evidence.back().precisions.row(0));
  const double stretch = std::sqrt(expected / (observed + kLeastObserved * (expected - observed)));
  score_[last] = (observed - expected) / 2;
  variates.col(last) = equations.effects * (stretch / std::sqrt(variances.residual));

  // In terms of u, the equations give these products without another pass over the rows.
  const Matrix shrunk = product(variates.transpose(), equations.variance_times(variates));
  average_ = product(variates.transpose(), variates) - shrunk;
  average_.col(last) = shrunk.col(last);
  average_.row(last) = shrunk.row(last);
  average_(last, last) =
      equations.weighted_squares * stretch * stretch / variances.residual - shrunk(last, last);
  average_ /= 2;
  information_ =
      kept.cwiseSqrt().asDiagonal() * average_ * kept.cwiseSqrt().asDiagonal() + steadier;
  information_(last, last) += kLeastObserved * expected;
  information_.diagonal() += kRidge * (information_.diagonal().array() + 1).matrix();
}

Vector Scoring::step() const {
  constexpr double kLargestFall = 0.8;
  const Eigen::Map<const Vector> start(start_.data(), score_.size());
  const Vector point = cone_maximum(information_, score_, start, orders_);
  if (point.size() == 0 || !point.allFinite()) return {};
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
  const Index p = equations_.spill.rows();
  std::vector<Matrix> slopes;
  // Doubling every variance doubles the covariance, which gives the last slope.
  Matrix rest = Matrix::Identity(p, p);
  for (std::size_t a = 0; a < directions_.size(); ++a) {
    const auto& [factor, change] = directions_[a];
    const Index d = change.rows();
    const Index levels = data_.groupings[factor].levels;
    const auto spill = equations_.spill.middleCols(equations_.first(factor, 0), d * levels);
    Matrix moved(p, d * levels);
    for (Index g = 0; g < levels; ++g) {
      const Small inverse = inverse_root(factor, g);
      const Small own = Small(inverse.lazyProduct(change)).lazyProduct(inverse.transpose());
      moved.middleCols(g * d, d) = spill.middleCols(g * d, d).lazyProduct(own);
    }
    slopes.push_back(product(moved, spill.transpose()));
    rest -= start_[a] * slopes.back();
  }
  slopes.push_back(rest);
  return slopes;
}

}  // namespace owl
