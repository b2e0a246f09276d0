// The entry points for regressions, whose rows may be held in several blocks.
#include "bridge.h"
#include "owl/regression/regression_model.h"
#include "owl/weights/exact.h"

namespace {

std::unique_ptr<owl::RegressionModel> as_regression(const Rcpp::List& spec) {
  auto model = as_model(spec);
  if (dynamic_cast<owl::RegressionModel*>(model.get()) == nullptr) Rcpp::stop("Not a regression.");
  return std::unique_ptr<owl::RegressionModel>(static_cast<owl::RegressionModel*>(model.release()));
}

// The loop's half-steps on rows in blocks. The R function `weigh` makes the passes
// for a theta, and returns the total of core_sums() under the best weights.
class BlockSteps final : public owl::Steps {
 public:
  BlockSteps(owl::RegressionModel& sample, const Rcpp::Function& weigh, owl::Context context)
      : sample_(sample), weigh_(weigh), context_(std::move(context)) {}

  double weigh(const owl::Vector& theta) override {
    const Rcpp::List result = weigh_(as_r_vector(theta));
    const Rcpp::NumericVector sums = result["dispersion"];
    sums_ = {as_table(result["products"]).matrix(), {sums[0], sums[1], sums[2], sums[3]}};
    const double okl = Rcpp::as<double>(result["okl"]) / Rcpp::as<double>(result["n"]);
    return std::isnan(okl) ? owl::kInfinity : okl;
  }

  owl::Status refit(owl::Vector& theta) override {
    return sample_.fit_to_sums(sums_, theta, context_);
  }

  owl::Vector standardise(const owl::Vector& change) const override {
    return sample_.standardise(change);
  }

 private:
  owl::RegressionModel& sample_;
  Rcpp::Function weigh_;
  owl::Context context_;
  owl::RegressionSums sums_;
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_start(const Rcpp::List& spec, SEXP coefficients) {
  return as_r_vector(
      as_regression(spec)->start_at(as_table(coefficients).column(), owl::Context()));
}

// A block's part of all that an iteration needs, under the thresholds of `step`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_sums(const Rcpp::List& spec, SEXP theta, const Rcpp::List& step) {
  using Rcpp::Named;
  const auto model = as_regression(spec);
  const owl::Context context;
  const owl::Vector at = as_table(theta).column();
  owl::Vector loglik(model->rows());
  owl::Vector weights(model->rows());
  model->loglik(at, loglik, context);
  const double okl = owl::apply_thresholds(loglik, as_step(step), weights, context);
  const auto [products, sums] = model->sums(weights, at, context);
  return Rcpp::List::create(Named("n") = static_cast<double>(model->rows()), Named("okl") = okl,
                            Named("products") = as_r_matrix(products),
                            Named("dispersion") = Rcpp::NumericVector{
                                sums.weight, sums.half_deviance, sums.score, sums.curvature});
}

// [[Rcpp::export(rng = false)]]
double core_padded_radius(double eps, int rows) { return owl::padded_radius(eps, rows); }

// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_blocks(const Rcpp::List& sample, const Rcpp::Function& weigh, SEXP start,
                             const Rcpp::List& settings) {
  const auto model = as_regression(sample);
  const owl::Context context = as_context(settings);
  BlockSteps steps(*model, weigh, context);
  return describe(owl::alternate(steps, as_table(start).column(), as_stopping(settings), context));
}
