#include "mixed_scores.h"

namespace owl {

Evidence row_evidence(const Equations& equations, const Vector& trust, double sigma,
                      bool restricted) {
  constexpr double kRounding = 1e-10;
  const Index n = trust.size();
  Evidence result{Matrix(1, n), Matrix(1, n), Vector(n), Vector(n)};
  for (Index i = 0; i < n; ++i) {
    const double reach = equations.reach[i];
    const double free = std::max(1 - trust[i] * reach, kRounding);
    const double score = equations.residuals[i] / sigma / (free + reach);
    const double misfit = score * score * (free + reach) / free;
    const bool finite = std::isfinite(misfit);
    const double known = equations.reach_given_beta[i];
    const double spare = std::max(1 - trust[i] * known, kRounding);
    result.scores(0, i) = finite ? score : 0;
    result.misfits[i] = finite ? misfit : kInfinity;
    result.freedoms[i] = finite ? free / (free + reach) : 0;
    result.precisions(0, i) = restricted || !finite ? result.freedoms[i] : spare / (spare + known);
  }
  return result;
}

Evidence group_evidence(const Equations& equations, Index factor, const Vector& trust,
                        const Small& covariance, const SmallVector& noise, double sigma,
                        bool restricted) {
  // A direction with less than this share of a typical group's precision is not judged.
  constexpr double kUninformed = 1e-5;
  const Index d = covariance.rows();
  const Index levels = trust.size();
  const Small identity = Small::Identity(d, d);
  const Small least =
      kUninformed * Small(covariance + Small(noise.asDiagonal())).llt().solve(identity);
  Evidence result{Matrix(d, levels), Matrix(d * d, levels), Vector(levels), Vector(levels)};
  for (Index g = 0; g < levels; ++g) {
    const Small inverse =
        Small(equations.root(factor, g)).triangularView<Eigen::Lower>().solve(identity);
    // From the group's u, whose variance is given, to its b at full weight.
    const auto transform = [&](const Small& variance) -> Small {
      if (trust[g] == 1) return inverse.transpose();
      const Small own = Small(inverse.lazyProduct(covariance)).lazyProduct(inverse.transpose());
      const Small mixed = variance + (identity - variance).lazyProduct(own);
      return inverse.transpose().lazyProduct(Small(mixed.partialPivLu().solve(identity)));
    };
    const auto precision = [&](const Small& variance) -> Small {
      return Small(transform(variance).lazyProduct(identity - variance)).lazyProduct(inverse);
    };
    const Small known = equations.variance_given_beta(factor, g);
    const Small full = known + equations.variance_from_beta(factor, g);
    const SmallVector u = equations.effects.segment(equations.first(factor, g), d) / sigma;
    const SmallVector score = transform(full).lazyProduct(u);
    const Small own = precision(full);
    const Eigen::LLT<Small> cholesky(own + least);
    result.scores.col(g) = score;
    Eigen::Map<Matrix>(&result.precisions(0, g), d, d) = restricted ? own : precision(known);
    result.misfits[g] = cholesky.info() == Eigen::Success ? score.dot(cholesky.solve(score)) : 0;
    const double most = (identity - known).trace();
    result.freedoms[g] = most > 0 ? std::clamp((identity - full).trace() / most, 0.0, 1.0) : 0;
  }
  return result;
}

}  // namespace owl
