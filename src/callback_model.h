#ifndef OWL_CALLBACK_MODEL_H
#define OWL_CALLBACK_MODEL_H

#include "bridge.h"

// A model made of R functions; see run_custom() in R. The parameters stay
// in R, and theta is the number of their slot. It cannot be cloned, so only the
// main thread calls it, and an R error unwinds the core as an exception.
class CallbackModel final : public owl::Model {
 public:
  explicit CallbackModel(const Rcpp::List& callbacks)
      : rows_(Rcpp::as<int>(callbacks["n"])),
        start_(Rcpp::as<Rcpp::Function>(callbacks["start"])),
        loglik_(Rcpp::as<Rcpp::Function>(callbacks["loglik"])),
        fit_(Rcpp::as<Rcpp::Function>(callbacks["fit"])) {}

  owl::Index rows() const override { return rows_; }

  owl::SearchPlan plan(double eps) const override { return {eps > 0 ? 24 : 0, 2, 3, rows_}; }

  owl::Vector start(int index, owl::Random& random, const owl::Context& /*context*/) override {
    const Rcpp::NumericVector slot = start_(index, static_cast<int>(random.below(1 << 30)));
    return as_table(slot).column();
  }

  void loglik(const owl::Vector& theta, owl::Vector& out,
              const owl::Context& /*context*/) override {
    const Rcpp::NumericVector values = loglik_(theta[0]);
    if (values.size() != rows_) Rcpp::stop("The log-likelihood has the wrong length.");
    out = as_table(values).column();
  }

  owl::Status fit(const owl::Vector& weights, owl::Vector& theta,
                  const owl::Context& /*context*/) override {
    return Rcpp::as<bool>(fit_(theta[0], as_r_vector(weights))) ? owl::Status::kOk
                                                                : owl::Status::kFailed;
  }

 private:
  owl::Index rows_;
  Rcpp::Function start_;
  Rcpp::Function loglik_;
  Rcpp::Function fit_;
};

#endif
