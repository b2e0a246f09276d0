#include "bridge.h"
#include "owl/models/glm.h"
#include "owl/models/linear.h"

namespace {

// `data` is a list from linear_working_data() or glm_working_data() in R.
std::unique_ptr<owl::RegressionModel> as_regression(const Rcpp::List& data) {
  const owl::Table x = as_table(data["x"]);
  const owl::Table y = as_table(data["y"]);
  if (!data.containsElementNamed("family")) {
    return std::make_unique<owl::LinearModel>(x, y, Rcpp::as<double>(data["resolution"]));
  }
  const Rcpp::List family = data["family"];
  return std::make_unique<owl::GlmModel>(
      owl::GlmData{x, y, as_table(data["prior"]), as_table(data["offset"]),
                   as_table(data["guess"])},
      owl::Family(
          as_enum<owl::Response>(family["family"], {"binomial", "poisson", "Gamma", "gaussian"}),
          as_enum<owl::Link>(family["link"],
                             {"logit", "probit", "cloglog", "log", "identity", "inverse", "sqrt"})),
      Rcpp::as<double>(data["least_dispersion"]));
}

// The loop's half-steps on rows in chunks. The R function `weigh` makes the passes
// for a theta, and returns okl with the sums under the best weights.
class ChunkSteps final : public owl::Steps {
 public:
  ChunkSteps(owl::RegressionModel& sample, const Rcpp::Function& weigh, owl::Context context)
      : sample_(sample), weigh_(weigh), context_(std::move(context)) {}

  double weigh(const owl::Vector& theta) override {
    const Rcpp::List result = weigh_(as_r_vector(theta));
    sums_ = {as_table(result["products"]).matrix(), Rcpp::as<double>(result["half_deviance"]),
             Rcpp::as<double>(result["weight"])};
    return Rcpp::as<double>(result["okl"]);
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
Rcpp::List core_regression(const Rcpp::List& data, const Rcpp::List& settings) {
  return solve_model(*as_regression(data), settings);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_regression_loglik(const Rcpp::List& data, SEXP theta) {
  const auto model = as_regression(data);
  owl::Vector loglik(model->rows());
  model->loglik(as_table(theta).column(), loglik, owl::Context());
  return as_r_vector(loglik);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_regression_sums(const Rcpp::List& data, SEXP theta, SEXP weights) {
  const auto model = as_regression(data);
  owl::Vector loglik(model->rows());
  model->loglik(as_table(theta).column(), loglik, owl::Context());
  const owl::RegressionSums sums = model->sums(as_table(weights).column(), owl::Context());
  return Rcpp::List::create(Rcpp::Named("products") = as_r_matrix(sums.products),
                            Rcpp::Named("half_deviance") = sums.half_deviance,
                            Rcpp::Named("weight") = sums.weight);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_chunked_regression(const Rcpp::List& sample, const Rcpp::Function& weigh,
                                   SEXP start, const Rcpp::List& settings) {
  const auto model = as_regression(sample);
  const owl::Context context = as_context(settings);
  ChunkSteps steps(*model, weigh, context);
  return describe(owl::alternate(steps, as_table(start).column(), as_stopping(settings), context));
}
