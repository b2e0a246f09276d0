// A generalised linear mixed model under Laplace's approximation. With robustness weights w, and
// the modes u of the random effects, its log-likelihood is
//
//   sum w loglik(eta) - |u|^2 / 2 - log|L|
//
// L is that of RandomEffects, with each row's w times its observed information.
#ifndef OWL_MODELS_LAPLACE_H
#define OWL_MODELS_LAPLACE_H

#include "../design/random_effects.h"
#include "../family/glm_family.h"
#include "regression.h"

namespace owl {

// The rule sets the design's Lambda. The family's log-likelihood must be concave in eta.
class LaplaceRegression final : public Regression {
 public:
  LaplaceRegression(const Spec& spec, const std::vector<Grouping>& groupings);

  // A step in any phi, and Newton's steps in the coefficients until they are short.
  Status fit(const Vector& weights, Vector& theta, const Context& context) override;

  const GlmFamily& glm() const { return glm_; }
  RandomEffects& effects() const { return effects_; }

  // Sets expansion() at theta.
  void expand(const Vector& theta, const Context& context);

  // The quadratic approximation behind the design's last solve, with the precision of phi in it.
  struct Expansion {
    Vector eta;
    double phi = 0;
    WorkingRows rows;
  };
  const Expansion& expansion() const { return expansion_; }

  // ---- These follow a solve of the design.

  // Each row's score where the effects have their conditional means, averaged over their
  // uncertainty. The estimating equations of beta are those of a linear model in these.
  Vector mean_scores() const;

  // For phi. `theta` has the modes of that solve.
  DispersionSums laplace_sums(const Vector& weights, const Vector& theta, const Context& context);

  // Whether only the design's ridge keeps some coefficient finite.
  bool is_separated(const Vector& weights) const;

  // How far the last fit() moved phi, in standard errors.
  double phi_move() const { return phi_move_; }

  // The factor by which the rule's trimming lowers the deviances of clean rows.
  double consistency = 1;

 private:
  // Without the derivatives in phi, which cost more.
  RowDerivatives row_at(Index row, double eta, double phi) const;
  double cost(const Vector& weights, const VectorView& coefficients, double phi,
              const Context& context);

  void damp_reversals(const Vector& step);

  const GlmFamily& glm_;
  RandomEffects& effects_;
  Table x_;
  Expansion expansion_;
  Vector solved_weights_;  // of the last fit(), or empty
  Vector last_step_;       // of beta, undamped and in standard errors
  double phi_move_ = 0;
};

}  // namespace owl

#endif
