#ifndef OWL_RULE_BLACK_BOX_REFERENCE_H
#define OWL_RULE_BLACK_BOX_REFERENCE_H

#include "distance_reference.h"

namespace owl {

// For a model of which only the log-likelihoods and distances are known. Its least likely rows
// may be all the events or a whole category, so a resistant fit is no safe start. The rule is run
// from the plain fit too, and the ends are compared against a background that is the plain fit
// with heavy tails. That has the units of the model's own density, whatever they are.
class BlackBoxReference : public DistanceReference {
 public:
  using DistanceReference::DistanceReference;

  std::vector<InitialEstimate> initial_estimates(const RuleSettings& settings,
                                                 const Context& context) final;
  double contaminated_loglik(const Vector& theta, const Vector& scale, const Vector& weights) final;

 private:
  // The plain fit must come last.
  std::vector<double> radii() const final { return {1, 0}; }

  // Adds the best end of the rule itself from the model's starts. Unlike a search at a radius,
  // this ranks rows by their distances, so events count no less than censored rows.
  void add_rule_estimate(const RuleSettings& settings, std::vector<InitialEstimate>& found,
                         const Context& context);

  // The log-likelihoods if each row's distance were factor(distance / dimension) times as large.
  template <class Factor>
  Vector widened_loglik(const Vector& theta, const Vector& scale, const Factor& factor);

  Vector background_;
};

}  // namespace owl

#endif
