// The rule behind eps = "auto". Rows lose weight beyond the cut, where the model's
// density meets that of a background of outliers. The background is estimated from
// the mass that is lost, beyond what clean rows would lose, and all is iterated with
// the fit. So the result moves little when one row does.
#ifndef OWL_RULE_RULE_H
#define OWL_RULE_RULE_H

#include "judge.h"

namespace owl {

// The cut for so many `clean` rows, when the rest add an `excess` to TrustSums::background.
double cut_against(double clean, double excess);

// Sets `trust` for the rows of the judge's model under theta, and `loglik`.
TrustSums weigh_by_verdict(Model& model, Judge& judge, const Vector& theta, const Verdict& verdict,
                           Vector& loglik, Vector& trust, const Context& context);

// The loop's half-steps under the rule, wherever the rows are held. Their parameter
// is theta, then the cut, then the spread.
class JudgedSteps : public Steps {
 public:
  // The cut stays at or above `least_cut`; if that is infinite, it is held where it is.
  JudgedSteps(const Model& model, const Judge& judge, double least_cut)
      : model_(model), judge_(judge), least_cut_(least_cut) {}

  // Alternates from `theta` and `verdict`, and updates the latter.
  Run run(const Vector& theta, Verdict& verdict, const Stopping& stopping, const Context& context);

  // Those of the last weigh().
  const TrustSums& sums() const { return sums_; }

 protected:
  virtual TrustSums weigh_rows(const Vector& theta, const Verdict& verdict) = 0;
  virtual Status refit_rows(Vector& theta) = 0;

 private:
  double weigh(const Vector& state) final;
  Status refit(Vector& state) final;
  Vector standardise(const Vector& change) const final;
  bool descends() const final { return false; }
  Verdict verdict_in(const Vector& state) const;

  const Model& model_;
  const Judge& judge_;
  double least_cut_;
  Index size_ = 0;  // of theta
  TrustSums sums_;
};

// Why a fit is not simply the rule's own.
enum class Retreat : std::uint8_t {
  kNone,
  kDegenerate,  // the rule collapsed, separated or failed, and the plain fit does not
  kTooMuch      // it moved more than the largest radius allowed, which is used instead
};

struct RuledSolution {
  Solution solution;
  double eps = 0;
  Verdict verdict;               // its cut is infinite if the weights come from a solver
  double least_cut = kLeastCut;  // as JudgedSteps takes it
  Retreat retreat = Retreat::kNone;
  std::vector<double> radii;     // of the openings
  std::vector<double> excesses;  // the mass that each moved in the end
};

// The default fit. The answer does not depend on the number of threads.
RuledSolution solve_by_rule(Model& model, const RuleSettings& settings, const Context& context);

// Follows the rule on all rows from `theta` and `verdict`.
RuledSolution follow_rule(Model& model, const Vector& theta, Verdict verdict, double least_cut,
                          const Stopping& stopping, const Context& context);

}  // namespace owl

#endif
