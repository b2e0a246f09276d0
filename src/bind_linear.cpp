#include "bridge.h"
#include "owl/models/linear.h"

// [[Rcpp::export(rng = false)]]
Rcpp::List core_linear(SEXP x, SEXP y, double resolution, const Rcpp::List& settings) {
  owl::LinearModel model(as_table(x), as_table(y), resolution);
  return solve_model(model, settings);
}

// x' diag(weights) x, with x left uncopied.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_crossproduct(SEXP x, SEXP weights, const Rcpp::List& settings) {
  const owl::Table design = as_table(x);
  const owl::Table w = as_table(weights);
  const owl::Matrix sums =
      owl::crossproduct(design.matrix(), w.column(), w.column(), as_context(settings));
  return as_r_matrix(sums.topLeftCorner(design.cols(), design.cols()));
}

// x %*% coefficients, without the scan for NaN that R makes first.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_product(SEXP x, SEXP coefficients) {
  const owl::Table design = as_table(x);
  Rcpp::NumericVector product(design.rows());
  owl::add_product(design.matrix(), as_table(coefficients).column(),
                   Eigen::Map<owl::Vector>(product.begin(), product.size()));
  return product;
}
