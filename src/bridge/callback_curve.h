#ifndef OWL_BRIDGE_CALLBACK_CURVE_H
#define OWL_BRIDGE_CALLBACK_CURVE_H

#include "../owl/models/nonlinear.h"
#include "bridge.h"

// A curve that R evaluates; see bound_curve() in R. `on_rows` takes the rows' `positions` in the
// data, and gives a function of the parameters and of whether the gradient is wanted.
class CallbackCurve final : public owl::Curve {
 public:
  CallbackCurve(const Rcpp::Function& on_rows, owl::Table positions)
      : on_rows_(on_rows),
        positions_(std::move(positions)),
        evaluate_(Rcpp::as<Rcpp::Function>(on_rows(as_r_vector(positions_.column())))) {}

  owl::Vector values(const owl::VectorView& parameters) const override {
    return evaluate(parameters, false);
  }

  owl::Matrix gradient(const owl::VectorView& parameters) const override {
    return evaluate(parameters, true);
  }

  std::shared_ptr<const owl::Curve> select(const owl::Rows& rows) const override {
    return std::make_shared<CallbackCurve>(on_rows_, positions_.select(rows));
  }

 private:
  owl::Matrix evaluate(const owl::VectorView& parameters, bool gradient) const {
    const Rcpp::RObject result = evaluate_(as_r_vector(parameters), gradient);
    const owl::Table values = as_table(result);
    if (values.rows() != positions_.rows() || values.cols() != (gradient ? parameters.size() : 1))
      Rcpp::stop("The curve has the wrong size.");
    return values.matrix();
  }

  Rcpp::Function on_rows_;
  owl::Table positions_;
  Rcpp::Function evaluate_;
};

#endif
