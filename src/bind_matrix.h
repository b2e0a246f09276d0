#ifndef OWL_BIND_MATRIX_H
#define OWL_BIND_MATRIX_H

#include "bridge/bridge.h"
#include "owl/numeric/frequencies.h"
#include "owl/numeric/inner_loops.h"
#include "owl/numeric/least_squares.h"
#include "owl/numeric/linear_algebra.h"
#include "owl/numeric/normal_scores.h"
#include "owl/numeric/sparse_rows.h"

// x' diag(weights) x, with x left uncopied.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_crossproduct(SEXP x, SEXP weights, const Rcpp::List& settings) {
  const owl::Table design = as_table(x);
  const owl::Table w = as_table(weights);
  if (const auto sparse = owl::SparseRows::of(design.matrix()))
    return as_r_matrix(sparse->crossproduct(w.column()));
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

// left %*% right, which R's own BLAS takes ten times as long for.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_matrix_product(SEXP left, SEXP right, const Rcpp::List& settings) {
  const owl::Table x = as_table(left);
  const owl::Table y = as_table(right);
  if (const auto sparse = owl::SparseRows::of(x.matrix()))
    return as_r_matrix(sparse->times(y.matrix()));
  return as_r_matrix(owl::product(x.matrix(), y.matrix(), as_context(settings)));
}

// rowSums((left %*% middle) * right), without a matrix of that size.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_row_forms(SEXP left, SEXP middle, SEXP right, const Rcpp::List& settings) {
  const owl::Table x = as_table(left);
  const owl::Table inner = as_table(middle);
  const owl::Table y = as_table(right);
  if (const auto sparse = owl::SparseRows::of(x.matrix())) {
    const auto other = left == right ? sparse : owl::SparseRows::of(y.matrix());
    if (other) return as_r_vector(sparse->row_forms(inner.matrix(), *other));
  }
  return as_r_vector(owl::row_forms(x.matrix(), inner.matrix(), y.matrix(), as_context(settings)));
}

// The `root` of chol(), and if `invert` the `inverse`. Neither if it is not positive definite.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_cholesky(SEXP matrix, bool invert, const Rcpp::List& settings) {
  const owl::Context context = as_context(settings);
  const owl::Cholesky own(as_table(matrix).matrix().transpose(), context);
  Rcpp::List result;
  if (own.exists()) result["root"] = as_r_matrix(own.root());
  if (own.exists() && invert) result["inverse"] = as_r_matrix(own.inverse(context));
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_row_counts(SEXP x, SEXP mass = R_NilValue) {
  const owl::Table rows = as_table(x);
  return as_r_vector(owl::row_counts(rows.matrix(), as_mass(mass, rows.rows())));
}

// tabulate(bins, size), with each row counted by its value.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_tabulate(const Rcpp::IntegerVector& bins, int size, SEXP values) {
  const auto own = as_table(values).column();
  Rcpp::NumericVector sums(size);
  for (owl::Index i = 0; i < std::min<owl::Index>(bins.size(), own.size()); ++i) {
    if (bins[i] >= 1 && bins[i] <= size) sums[bins[i] - 1] += own[i];
  }
  return sums;
}

// [[Rcpp::export(rng = false)]]
double core_fewest_distinct(SEXP values) {
  return static_cast<double>(owl::fewest_distinct(as_table(values).column()));
}

// The quantile residual of a count under "auto"; with finite `trials`, a number of successes.
// [[Rcpp::export(rng = false)]]
double core_count_score(double count, double mean, double excess, double trials) {
  return std::isfinite(trials) ? owl::proportion_score(count, trials, mean / trials, excess)
                               : owl::count_score(count, mean, excess);
}

#endif
