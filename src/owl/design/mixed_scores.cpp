#include "mixed_scores.h"

namespace owl {

UnitScores row_scores(const RandomEffects& design, const LeftOutRows& rows,
                      const LeftOutPredictions& others, double sigma, bool restricted) {
  const Index n = rows.weights.size();
  UnitScores result{Matrix(1, n), Matrix(1, n), Vector(n), Vector(n)};
  for (Index i = 0; i < n; ++i) {
    const double prior = rows.working.information(i);
    const double precision = 1 / (1 + prior * others.variances[i]);
    const double error = (rows.working.residuals(i) - others.shifts[i]) * std::sqrt(prior) / sigma;
    const double square = error * precision * error;
    const bool finite = std::isfinite(square + rows.working.half_deviances[i]);
    const double given_beta = prior * design.prediction_variances_given_beta[i];
    const double free = leverage_complement(rows.weights[i], given_beta);
    result.scores(i) = finite ? error * precision : 0;
    result.squares[i] = finite ? square : kInfinity;
    result.df[i] = finite ? precision : 0;
    result.precisions(i) = restricted || !finite ? result.df[i] : free / (free + given_beta);
  }
  return result;
}

UnitScores group_scores(const RandomEffects& design, Index factor, const Vector& weights,
                        const Small& covariance, const Vector& noise, double sigma,
                        bool restricted) {
  // A direction with less than this share of a typical group's precision adds nothing to a square.
  constexpr double kUninformed = 1e-5;
  const Index d = covariance.rows();
  const Index levels = weights.size();
  const Small identity = Small::Identity(d, d);
  const Small ridge =
      kUninformed * small_solve(Small(covariance + diagonal_matrix(noise)), identity);
  UnitScores result{Matrix(d, levels), Matrix(d * d, levels), Vector(levels), Vector(levels)};
  for (Index g = 0; g < levels; ++g) {
    const Small inverse = lower_solve(design.lambda(factor, g), identity);
    // The map from the group's u, whose conditional variance is given, to its score at full weight.
    const auto transform = [&](const Small& variance) -> Small {
      if (weights[g] == 1) return inverse.transpose();
      const Small own = lower_solve(design.lambda(factor, g),
                                    Small(small_product(inverse, covariance).transpose()));
      const Small mixed = variance + small_product(Small(identity - variance), own);
      return small_crossproduct(inverse, small_solve(mixed, identity));
    };
    const auto precision = [&](const Small& map, const Small& variance) {
      return small_product(small_product(map, Small(identity - variance)), inverse);
    };
    const Small given_beta = design.variance_given_beta(factor, g);
    const Small full = given_beta + design.variance_from_beta(factor, g);
    const Small map = transform(full);
    const Index first = design.first(factor, g);
    const Small excess = small_product(map, design.mode_excess.segment(first, d));
    const Small score = (small_product(map, design.u.segment(first, d)) - excess) / sigma;
    const Small own = precision(map, full);
    const Small root = lower_root(Small(own + ridge));
    result.scores.col(g) = score;
    Eigen::Map<Matrix>(&result.precisions(0, g), d, d) =
        (restricted ? own : precision(transform(given_beta), given_beta)) +
        small_product(excess, Small(excess.transpose()));
    result.squares[g] = std::isnan(root(d - 1, d - 1)) ? 0 : lower_solve(root, score).squaredNorm();
    const double most = (identity - given_beta).trace();
    result.df[g] = most > 0 ? std::clamp((identity - full).trace() / most, 0.0, 1.0) : 0;
  }
  return result;
}

}  // namespace owl
