#ifndef OWL_BIND_NEIGHBOURHOOD_H
#define OWL_BIND_NEIGHBOURHOOD_H

#include "bridge/bridge.h"
#include "owl/weights/euclidean.h"
#include "owl/weights/iterative.h"
#include "owl/weights/patches.h"

namespace {

std::unique_ptr<owl::WeightSolver> make_solver(const owl::Table& x, const owl::Spec& spec,
                                               const owl::Context& context) {
  const auto& distance = spec.word("distance");
  const auto smooth = spec.number("smooth") != 0;
  if (distance == "l2" && !smooth) return std::make_unique<owl::EuclideanSolver>(x.rows());

  const auto type = spec.choice<owl::Kernel>("type", {"gaussian", "uniform"});
  const auto bandwidth = spec.number("bandwidth");
  owl::Matrix kernel = owl::kernel_matrix(x.matrix(), type, bandwidth);
  auto neighbourhood = std::make_shared<owl::Neighbourhood>();
  neighbourhood->tolerance = spec.number("tol");
  neighbourhood->max_iterations = static_cast<int>(spec.number("max_iter"));
  if (owl::is_wide(kernel)) neighbourhood->method = owl::Method::kInterior;
  if (!smooth) neighbourhood->method = owl::Method::kDual;
  const bool factorised = neighbourhood->method == owl::Method::kAdmm;
  neighbourhood->groups = owl::neighbouring_rows(kernel);
  neighbourhood->offsets.setZero(x.rows());
  if (distance == "tv") neighbourhood->ball = std::make_unique<owl::TotalVariationBall>();
  if (distance == "l2") neighbourhood->ball = std::make_unique<owl::EuclideanBall>();
  if (distance == "mmd")
    neighbourhood->ball = std::make_unique<owl::EllipsoidBall>(kernel, factorised, context);
  if (smooth) {
    neighbourhood->smoother = std::make_unique<owl::Smoother>(
        std::move(kernel), factorised, spec.number("free_mean") != 0, context);
    neighbourhood->offsets =
        (neighbourhood->smoother->row_sums() / static_cast<double>(x.rows())).array().log() +
        owl::kernel_log_normaliser(type, bandwidth, x.cols()) +
        spec.table("rarities").column().array();
  }
  return std::make_unique<owl::IterativeSolver>(std::move(neighbourhood));
}

}  // namespace

// Factorises once, for every solve that is given the result as `settings$solver`.
// `spec` is a list from neighbourhood_solvers() in R.
// [[Rcpp::export(rng = false)]]
SEXP core_solver(SEXP x, const Rcpp::List& spec, const Rcpp::List& settings) {
  return Rcpp::XPtr<owl::WeightSolver>(
      make_solver(as_table(x), as_spec(spec), as_context(settings)).release());
}

// The solver's distance of `weights` from uniform, and its screening radius at `settings$eps`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solver_scales(SEXP weights, const Rcpp::List& settings) {
  const auto solver = as_solver(settings);
  return Rcpp::List::create(
      Rcpp::Named("distance") = solver->distance(as_table(weights).column()),
      Rcpp::Named("share") = solver->screening_radius(Rcpp::as<double>(settings["eps"])));
}

// [[Rcpp::export(rng = false)]]
double core_neighbour_distance(SEXP x, int k) {
  return owl::neighbour_distance(as_table(x).matrix(), k);
}

#endif
