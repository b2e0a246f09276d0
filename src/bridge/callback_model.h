#ifndef OWL_BRIDGE_CALLBACK_MODEL_H
#define OWL_BRIDGE_CALLBACK_MODEL_H

#include "../owl/rule/misfit_judge.h"
#include "bridge.h"

// The R function gives each row's misfit under a slot, and then the law's fields.
class CallbackJudge final : public owl::MisfitJudge {
 public:
  CallbackJudge(owl::Model& model, const Rcpp::Function& misfits)
      : MisfitJudge(model), misfits_(misfits) {}

 private:
  owl::Misfits misfits(const owl::Vector& theta, double trusted) override {
    const Rcpp::List result = misfits_(theta[0], trusted);
    const owl::Spec found = as_spec(result);
    const double dimension = found.number("dimension");
    return {found.table("values").column(),
            Eigen::VectorXi::Zero(model_.rows()),
            {{found.number("scale"), dimension, found.number("freedom"), dimension, 0}}};
  }

  Rcpp::Function misfits_;
};

// A model made of R functions; see run_custom() in R. The parameters stay
// in R, and theta is the number of their slot. It cannot be cloned, so only the
// main thread calls it, and an R error unwinds the core as an exception.
class CallbackModel final : public owl::Model {
 public:
  explicit CallbackModel(const Rcpp::List& callbacks)
      : Model(owl::RowMass(as_spec(callbacks), Rcpp::as<int>(callbacks["n"]))),
        rows_(Rcpp::as<int>(callbacks["n"])),
        start_(Rcpp::as<Rcpp::Function>(callbacks["start"])),
        loglik_(Rcpp::as<Rcpp::Function>(callbacks["loglik"])),
        fit_(Rcpp::as<Rcpp::Function>(callbacks["fit"])),
        misfits_(Rcpp::as<Rcpp::Function>(callbacks["misfits"])) {}

  owl::Index rows() const override { return rows_; }

  owl::SearchPlan plan(double eps) const override { return {eps > 0 ? 24 : 0, 2, 3, rows_}; }

  owl::Vector start(int index, double /*eps*/, owl::Random& random,
                    const owl::Context& /*context*/) override {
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

  std::unique_ptr<owl::Judge> judge() override {
    return std::make_unique<CallbackJudge>(*this, misfits_);
  }

 private:
  owl::Index rows_;
  Rcpp::Function start_;
  Rcpp::Function loglik_;
  Rcpp::Function fit_;
  Rcpp::Function misfits_;
};

#endif
