#ifndef OWL_BRIDGE_CALLBACK_MODEL_H
#define OWL_BRIDGE_CALLBACK_MODEL_H

#include "../owl/rule/black_box_reference.h"
#include "bridge.h"

// The R function gives the rows' squared distances under a slot, and the fields of their law.
class CallbackReference final : public owl::BlackBoxReference {
 public:
  CallbackReference(owl::Model& model, const Rcpp::Function& distances)
      : BlackBoxReference(model), distances_(distances) {}

 private:
  owl::Distances distances(const owl::Vector& theta, double size) override {
    const Rcpp::List result = distances_(theta[0], size);
    const owl::Spec found = as_spec(result);
    const double dimension = found.number("dimension");
    return {found.table("values").column(),
            Eigen::VectorXi::Zero(model_.rows()),
            {{found.number("scale"), dimension, found.number("freedom"), dimension, 0}},
            found.table("imputed").column(),
            found.number("unit")};
  }

  Rcpp::Function distances_;
};

// A model made of R functions; see run_custom() in R. The parameters stay
// in R, and theta is the number of their slot. It cannot be cloned, so only the
// main thread calls it, and an R error unwinds the core as an exception.
class CallbackModel final : public owl::Model {
 public:
  explicit CallbackModel(const Rcpp::List& callbacks)
      : Model(owl::RowMass(as_spec(callbacks), Rcpp::as<int>(callbacks["n"]))),
        start_(Rcpp::as<Rcpp::Function>(callbacks["start"])),
        loglik_(Rcpp::as<Rcpp::Function>(callbacks["loglik"])),
        fit_(Rcpp::as<Rcpp::Function>(callbacks["fit"])),
        distances_(Rcpp::as<Rcpp::Function>(callbacks["distances"])) {}

  owl::SearchPlan plan(double eps) const override { return {eps > 0 ? 24 : 0, 2, 3, rows()}; }

  owl::Vector start(int index, double /*eps*/, owl::Random& random,
                    const owl::Context& /*context*/) override {
    const Rcpp::NumericVector slot = start_(index, static_cast<int>(random.below(1 << 30)));
    return as_table(slot).column();
  }

  void loglik(const owl::Vector& theta, owl::Vector& out,
              const owl::Context& /*context*/) override {
    const Rcpp::NumericVector values = loglik_(theta[0]);
    if (values.size() != rows()) Rcpp::stop("The log-likelihood has the wrong length.");
    out = as_table(values).column();
  }

  owl::Status fit(const owl::Vector& weights, owl::Vector& theta,
                  const owl::Context& /*context*/) override {
    const Rcpp::List result = fit_(theta[0], as_r_vector(weights));
    if (result.size() == 0) return owl::Status::kFailed;
    theta[0] = Rcpp::as<double>(result["slot"]);
    return Rcpp::as<bool>(result["separated"]) ? owl::Status::kSeparated : owl::Status::kOk;
  }

  std::shared_ptr<owl::Reference> reference() override {
    return std::make_shared<CallbackReference>(*this, distances_);
  }

 private:
  Rcpp::Function start_;
  Rcpp::Function loglik_;
  Rcpp::Function fit_;
  Rcpp::Function distances_;
};

#endif
