#include "augmented_rows.h"

#include "../models/group_covariances.h"

namespace owl {

AugmentedRows augmented_rows(const Spec& spec, const std::vector<Grouping>& groupings,
                             const Variances& variances, const std::vector<Vector>& noises,
                             const std::vector<Vector>& weights, const Context& context) {
  const auto y = spec.table("y").column();
  const Index n = y.size();
  const Vector& w = weights.back();
  RandomEffects design(spec.table("x"), groupings);
  for (std::size_t k = 0; k < groupings.size(); ++k) {
    const Vector noise = noises.empty() ? typical_noise(groupings[k]) : noises[k];
    set_lambdas(design, static_cast<Index>(k), variances, noise, weights[k]);
  }
  WorkingRows working;
  working.information =
      spec.has("prior") ? Matrix(spec.table("prior").matrix()) : Matrix::Ones(n, 1);
  const Vector roots = working.information.cwiseSqrt();
  working.residuals = y;
  const LeastSquares solution = design.solve(w, working, Vector::Zero(design.size()), context);
  if (!solution.solved) return {};
  Matrix fitted = Matrix::Zero(n, 1);
  design.add_predictors(solution.step, 0, fitted);

  const double sigma = std::sqrt(variances.residual);
  const Matrix whitener = design.rx.whitener();
  AugmentedRows rows{Matrix(n + design.u.size(), whitener.rows()),
                     concatenate(roots.cwiseProduct(y - fitted.col(0)), design.u) / sigma,
                     sigma * whitener};
  rows.roots.topRows(n) = scale_rows(roots, design.unexplained_columns(0, n, whitener).transpose());
  rows.roots.bottomRows(design.u.size()) = design.whitened_rzx.transpose();
  return rows;
}

}  // namespace owl
