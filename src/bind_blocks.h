// The entry points for regressions, whose rows may be held in several blocks.
#ifndef OWL_BIND_BLOCKS_H
#define OWL_BIND_BLOCKS_H

#include "bridge/bridge.h"
#include "owl/models/regression_model.h"
#include "owl/weights/exact.h"

namespace {

std::unique_ptr<owl::RegressionModel> as_regression(const Rcpp::List& spec) {
  auto model = as_model(spec);
  if (dynamic_cast<owl::RegressionModel*>(model.get()) == nullptr) Rcpp::stop("Not a regression.");
  return std::unique_ptr<owl::RegressionModel>(static_cast<owl::RegressionModel*>(model.release()));
}

// The R function `weigh` makes the passes over the blocks for a theta, and under the rule
// a verdict, and returns the total of core_sums().
class BlockSums {
 public:
  BlockSums(owl::RegressionModel& sample, const Rcpp::Function& weigh, owl::Context context)
      : sample_(sample), weigh_(weigh), context_(std::move(context)) {}

  owl::TrustSums gather(const owl::Vector& theta, const Rcpp::List& verdict) {
    const Rcpp::List result = weigh_(as_r_vector(theta), verdict);
    const Rcpp::NumericVector sums = result["dispersion"];
    sums_ = {as_table(result["products"]).matrix(), {sums[0], sums[1], sums[2], sums[3]}};
    const Rcpp::NumericVector own = result["trust"];
    return {own[0], own[1], own[2], own[3], own[4], own[5], own[6]};
  }

  owl::Status refit(owl::Vector& theta) { return sample_.fit_to_sums(sums_, theta, context_); }
  const owl::RegressionModel& sample() const { return sample_; }

 private:
  owl::RegressionModel& sample_;
  Rcpp::Function weigh_;
  owl::Context context_;
  owl::RegressionSums sums_;
};

class BlockSteps final : public owl::Steps {
 public:
  explicit BlockSteps(BlockSums& blocks) : blocks_(blocks) {}

  double weigh(const owl::Vector& theta) override {
    const owl::TrustSums sums = blocks_.gather(theta, Rcpp::List());
    return std::isnan(sums.entropy) ? owl::kInfinity : sums.entropy / sums.rows;
  }
  owl::Status refit(owl::Vector& theta) override { return blocks_.refit(theta); }
  owl::Vector standardise(const owl::Vector& change) const override {
    return blocks_.sample().standardise(change);
  }

 private:
  BlockSums& blocks_;
};

class JudgedBlockSteps final : public owl::JudgedSteps {
 public:
  JudgedBlockSteps(BlockSums& blocks, const owl::Judge& judge, double least_cut)
      : JudgedSteps(blocks.sample(), judge, least_cut), blocks_(blocks) {}

 private:
  owl::TrustSums weigh_rows(const owl::Vector& theta, const owl::Verdict& verdict) override {
    return blocks_.gather(theta, describe(verdict, 0));
  }
  owl::Status refit_rows(owl::Vector& theta) override { return blocks_.refit(theta); }

  BlockSums& blocks_;
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_start(const Rcpp::List& spec, SEXP coefficients) {
  return as_r_vector(
      as_regression(spec)->start_at(as_table(coefficients).column(), owl::Context()));
}

// A block's part of all that an iteration needs, under the `verdict` if there is one, and
// else under the thresholds of `step`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_sums(const Rcpp::List& spec, SEXP theta, const Rcpp::List& step,
                     const Rcpp::List& verdict) {
  using Rcpp::Named;
  const auto model = as_regression(spec);
  const owl::Context context;
  const owl::Vector at = as_table(theta).column();
  owl::Vector loglik(model->rows());
  owl::Vector weights(model->rows());
  owl::TrustSums own{model->mass().total()};
  if (verdict.size() > 0) {
    own = owl::weigh_by_verdict(*model, *model->judge(), at, as_verdict(verdict), loglik, weights,
                                context);
  } else {
    model->loglik(at, loglik, context);
    own.entropy = owl::apply_thresholds(loglik, model->mass(), as_step(step), weights, context);
  }
  owl::Vector buffer;
  const auto [products, sums] = model->sums(model->mass().times(weights, buffer), at, context);
  return Rcpp::List::create(
      Named("trust") = Rcpp::NumericVector{own.rows, own.trust, own.background, own.entropy,
                                           own.first, own.second, own.third},
      Named("products") = as_r_matrix(products),
      Named("dispersion") =
          Rcpp::NumericVector{sums.weight, sums.half_deviance, sums.score, sums.curvature});
}

// [[Rcpp::export(rng = false)]]
double core_padded_radius(double eps, double rows) {
  return owl::padded_radius(eps, static_cast<owl::Index>(rows));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_blocks(const Rcpp::List& sample, const Rcpp::Function& weigh, SEXP start,
                             const Rcpp::List& settings) {
  const auto model = as_regression(sample);
  const owl::Context context = as_context(settings);
  BlockSums blocks(*model, weigh, context);
  const owl::Vector theta = as_table(start).column();
  const Rcpp::List given = settings["verdict"];
  if (given.size() == 0) {
    BlockSteps steps(blocks);
    return describe(owl::alternate(steps, theta, as_stopping(settings), context));
  }
  const auto judge = model->judge();
  const auto least_cut = Rcpp::as<double>(given["least_cut"]);
  JudgedBlockSteps steps(blocks, *judge, least_cut);
  owl::Verdict verdict = as_verdict(given);
  Rcpp::List result = describe(steps.run(theta, verdict, as_stopping(settings), context));
  result["eps"] = steps.sums().lost_share();
  result["verdict"] = describe(verdict, least_cut);
  return result;
}

#endif
