#include "make_solver.h"

#include "euclidean.h"
#include "iterative.h"
#include "patches.h"

namespace owl {

std::unique_ptr<WeightSolver> make_solver(const Table& x, const Spec& spec,
                                          const Context& context) {
  const auto& distance = spec.word("distance");
  const auto smooth = spec.number("smooth") != 0;
  if (distance == "l2" && !smooth) return std::make_unique<EuclideanSolver>(x.rows());

  const auto type = spec.choice<Kernel>("type", {"gaussian", "uniform"});
  const auto bandwidth = spec.number("bandwidth");
  Matrix kernel = kernel_matrix(x.matrix(), type, bandwidth);
  auto neighbourhood = std::make_shared<Neighbourhood>();
  neighbourhood->tolerance = spec.number("tol");
  neighbourhood->max_iterations = static_cast<int>(spec.number("max_iter"));
  if (is_wide(kernel)) neighbourhood->method = Method::kInterior;
  if (!smooth) neighbourhood->method = Method::kDual;
  const bool factorised = neighbourhood->method == Method::kAdmm;
  neighbourhood->groups = neighbouring_rows(kernel);
  neighbourhood->offsets.setZero(x.rows());
  if (distance == "tv") neighbourhood->ball = std::make_unique<TotalVariationBall>();
  if (distance == "l2") neighbourhood->ball = std::make_unique<EuclideanBall>();
  if (distance == "mmd")
    neighbourhood->ball = std::make_unique<EllipsoidBall>(kernel, factorised, context);
  if (smooth) {
    neighbourhood->smoother = std::make_unique<Smoother>(std::move(kernel), factorised,
                                                         spec.number("free_mean") != 0, context);
    neighbourhood->offsets =
        (neighbourhood->smoother->row_sums() / static_cast<double>(x.rows())).array().log() +
        kernel_log_normaliser(type, bandwidth, x.cols()) + spec.table("rarities").column().array();
  }
  return std::make_unique<IterativeSolver>(std::move(neighbourhood));
}

}  // namespace owl
