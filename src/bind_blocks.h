// The entry points for regressions, whose rows may be held in several blocks.
#ifndef OWL_BIND_BLOCKS_H
#define OWL_BIND_BLOCKS_H

#include "bridge/bridge.h"
#include "owl/models/blockwise.h"
#include "owl/weights/exact.h"

namespace {

owl::Blockwise& as_blockwise(owl::Model& model) {
  auto* const blockwise = dynamic_cast<owl::Blockwise*>(&model);
  if (blockwise == nullptr) Rcpp::stop("Not a regression.");
  return *blockwise;
}

// A regression whose rows are all held in R. The R function `weigh` makes the passes over them for
// a theta, and under "auto" the rule's state, and returns the total of core_sums().
class BlockModel final : public owl::Model {
 public:
  BlockModel(owl::Model& sample, const Rcpp::Function& weigh)
      : Model(owl::RowMass()), sample_(sample), weigh_(weigh) {}

  owl::WeightSums gather(const owl::Vector& theta, const Rcpp::List& rule_state) {
    const Rcpp::List result = weigh_(as_r_vector(theta), rule_state);
    const Rcpp::NumericVector sums = result["dispersion"];
    sums_ = {as_table(result["products"]).matrix(), {sums[0], sums[1], sums[2], sums[3]}};
    const Rcpp::NumericVector own = result["robustness"];
    return {own[0], own[1], own[2], own[3], {own[4], own[5], own[6]}};
  }

  // The passes are left to the rule, which calls gather().
  void loglik(const owl::Vector& /*theta*/, owl::Vector& /*out*/,
              const owl::Context& /*context*/) override {}

  owl::Status fit(const owl::Vector& /*weights*/, owl::Vector& theta,
                  const owl::Context& context) override {
    return as_blockwise(sample_).fit_to_sums(sums_, theta, context);
  }

  owl::Vector standardise(const owl::Vector& change) const override {
    return sample_.standardise(change);
  }

 private:
  owl::Model& sample_;
  Rcpp::Function weigh_;
  owl::RegressionSums sums_;
};

class BlockBallRule final : public owl::Rule {
 public:
  explicit BlockBallRule(BlockModel& blocks) : blocks_(blocks) {}

  double weigh(const owl::Vector& theta, const owl::Vector& /*loglik*/,
               const owl::Context& /*context*/) override {
    return blocks_.gather(theta, Rcpp::List()).okl();
  }

 private:
  BlockModel& blocks_;
};

class BlockAutoRule final : public owl::AutoRule {
 public:
  BlockAutoRule(BlockModel& blocks, owl::Reference& reference, const owl::RuleState& state,
                double least_cut)
      : AutoRule(reference, blocks.mass(), state, least_cut),
        blocks_(blocks),
        shape_(state.shape) {}

  owl::RuleState whole_state() const { return {state().cut, state().scale, shape_}; }

 private:
  owl::WeightSums sum_rows(const owl::Vector& theta, const owl::Vector& /*loglik*/) override {
    return blocks_.gather(theta, describe(whole_state(), 0));
  }

  BlockModel& blocks_;
  std::optional<owl::ResidualShape> shape_;
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_start(const Rcpp::List& spec, SEXP coefficients) {
  return as_r_vector(
      as_blockwise(*as_model(spec)).start_at(as_table(coefficients).column(), owl::Context()));
}

// A block's part of all that an iteration needs, under the `rule_state` if there is one, and
// else under the thresholds of `step`.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_sums(const Rcpp::List& spec, SEXP theta, const Rcpp::List& step,
                     const Rcpp::List& rule_state) {
  using Rcpp::Named;
  const auto model = as_model(spec);
  const owl::Context context;
  const owl::Vector at = as_table(theta).column();
  owl::Vector loglik(model->rows());
  owl::Vector weights(model->rows());
  owl::WeightSums own{model->mass().total()};
  if (rule_state.size() > 0) {
    const auto reference = model->reference();
    const owl::RuleState state = as_rule_state(rule_state);
    owl::LeastWeights least = owl::least_weights(*model, *reference, state);
    model->loglik(at, loglik, context);
    own = owl::weigh_by_reference(*reference, model->mass(), at, loglik, state, least, weights);
  } else {
    model->loglik(at, loglik, context);
    own.entropy = owl::apply_thresholds(loglik, model->mass(), as_step(step), weights, context);
  }
  owl::Vector buffer;
  const auto [products, sums] =
      as_blockwise(*model).sums(model->mass().times(weights, buffer), at, context);
  return Rcpp::List::create(
      Named("robustness") =
          Rcpp::NumericVector{own.units, own.lost, own.background, own.entropy, own.scale.observed,
                              own.scale.expected, own.scale.information},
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
  const auto model = as_model(sample);
  const owl::Context context = as_context(settings);
  BlockModel blocks(*model, weigh);
  const owl::Vector theta = as_table(start).column();
  const Rcpp::List given = settings["rule_state"];
  if (given.size() == 0) {
    BlockBallRule rule(blocks);
    return describe(owl::alternate(blocks, rule, theta, as_stopping(settings), context).run);
  }
  const auto reference = model->reference();
  const auto least_cut = Rcpp::as<double>(given["least_cut"]);
  BlockAutoRule rule(blocks, *reference, as_rule_state(given), least_cut);
  Rcpp::List result =
      describe(owl::alternate(blocks, rule, theta, as_stopping(settings), context).run);
  result["eps"] = rule.lost_share();
  result["rule_state"] = describe(rule.whole_state(), least_cut);
  return result;
}

#endif
