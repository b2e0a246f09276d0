#ifndef OWL_RULE_REFERENCE_H
#define OWL_RULE_REFERENCE_H

#include "../fit/search.h"
#include "shape.h"

namespace owl {

// With theta, all that it takes to weigh any row.
struct RuleState {
  double cut = tuning::kFirstCut;
  Vector scale;  // the reference's parameters, as logarithms. Saved fits depend on their order.
  std::optional<ResidualShape> shape{};
};

// A point from which the rule may be iterated.
struct InitialEstimate {
  double radius;  // of the search that found it
  Vector theta;
  RuleState state;
  int times_found = 0;  // as in Exploration
};

struct RuleSettings {
  SearchSettings search;
  double max_eps = tuning::kPilotMaxEps;
  bool shape = false;  // whether the shaped reference may restore rows
};

// The distribution that a model's clean rows are taken to follow. It gives each row a quantile
// residual: the normal score of its tail probability. It has a scale of its own, because a fit that
// may drop rows is too narrow, and a family such as the Poisson may be too.
//
// It refers to its model. Whatever takes `loglik` follows that model's loglik(theta, loglik).
class Reference {
 public:
  explicit Reference(Model& model) : model_(model) {}
  virtual ~Reference() = default;

  // ---- Weights

  // The squared quantile residuals. One that no cut can reach may be given as 0.
  virtual Vector squared_residuals(const Vector& theta, const Vector& loglik,
                                   const RuleState& state) = 0;

  // The rows with their signed quantile residuals. Nothing if the reference takes no shape.
  virtual FittedRows fitted_rows(const Vector& /*theta*/, const Vector& /*loglik*/,
                                 const Vector& /*scale*/) {
    return {};
  }

  // As in WeightFunction.
  virtual int tails() const { return 2; }

  // ---- The scale's estimating equations. These defaults are for a reference without a scale.

  // The scale under which an initial estimate with these robustness weights is first weighed.
  virtual Vector initial_scale(const Vector& /*theta*/, const Vector& /*weights*/) { return {}; }

  // The weights are times the rows' mass. Follows squared_residuals(), which gave `squares`.
  virtual ScaleSums scale_sums(const Vector& /*squares*/, const Vector& /*weights*/,
                               const Vector& /*scale*/) const {
    return {};
  }

  // It sees sums alone, so the rows may be held elsewhere.
  virtual Vector next_scale(const Vector& scale, const WeightSums& /*sums*/,
                            const Trimming& /*trimming*/) const {
    return scale;
  }

  // ---- Starts

  // By default, the result of a search in the contamination neighbourhood at each of radii().
  virtual std::vector<InitialEstimate> initial_estimates(const RuleSettings& settings,
                                                         const Context& context);

  // More of them, once the best of those has lost the share `eps` of the mass.
  virtual std::vector<InitialEstimate> restarts(const InitialEstimate& /*best*/, double /*eps*/,
                                                const RuleSettings& /*settings*/,
                                                const Context& /*context*/) {
    return {};
  }

  // How far each is iterated before they are compared.
  virtual Stopping rough() const { return kRough; }

  // What they are compared by, from with_background(). Follows the model's fit().
  virtual double contaminated_loglik(const Vector& /*theta*/, const Vector& /*scale*/,
                                     const Vector& /*weights*/) {
    return 0;
  }

  // Whether initial_estimates() needs all rows, and fixes the cut for good.
  virtual bool fixes_cut() const { return false; }

  // ---- The sandwich

  // One row's part of scale_sums().
  virtual void add_scale_terms(Index /*row*/, double /*weight*/, double /*square*/,
                               const Vector& /*scale*/, ScaleSums& /*sums*/) const {}

  // For each row beyond the cut, d log(w) / d loglik. Nothing if the weights are exactly those of
  // the contamination neighbourhood.
  virtual Vector weight_slopes(const Vector& /*theta*/, const Vector& /*scale*/) const {
    return {};
  }

  // The scale follows the model's dispersion, pooled with a fixed value that counts as so many
  // rows. It is infinite if the scale does not follow the dispersion at all.
  virtual double anchor_rows(const Vector& /*scale*/) const { return kInfinity; }

 protected:
  // As shares of the largest radius allowed.
  virtual std::vector<double> radii() const { return {1}; }

  // Adds the result of a search in the contamination neighbourhood, unless it fails.
  void add_initial_estimate(SearchSettings settings, std::vector<InitialEstimate>& found,
                            const Context& context);

  // The mean of log((1 - e) exp(loglik) + e exp(background)), where e is the share of lost weight.
  double with_background(const Vector& loglik, const Vector& background,
                         const Vector& weights) const;

  Model& model_;
};

}  // namespace owl

#endif
