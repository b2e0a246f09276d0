// eps = "auto". The weights, the cut and the reference's scale are iterated with the fit, by the
// equations of weight_function.h. Each is continuous in the data, so one row moves the fit little.
#ifndef OWL_RULE_AUTO_H
#define OWL_RULE_AUTO_H

#include "reference.h"

namespace owl {

// The bounds that the state's shape, if it has one, gives a model's rows. It calls loglik().
LeastWeights least_weights(Model& model, Reference& reference, const RuleState& state);

// Sets the robustness weights of a model's rows. Follows its loglik().
WeightSums weigh_by_reference(Reference& reference, const RowMass& mass, const Vector& theta,
                              const Vector& loglik, const RuleState& state, LeastWeights& least,
                              Vector& weights);

// One step on the equations of the cut and the scale. `least_cut` is as AutoRule takes it.
RuleState next_state(const Reference& reference, const RuleState& state, const WeightSums& sums,
                     double least_cut);

// The same model without the rows of design/far_rows.h. Null if it has none.
std::unique_ptr<Model> without_far_rows(const Model& model);

// The rule for rows that are independent given theta. Its parameters are a cut and a scale.
class AutoRule : public Rule {
 public:
  // The cut stays at or above `least_cut`. If that is infinite, the cut is held where it is.
  AutoRule(Reference& reference, const RowMass& mass, const RuleState& state, double least_cut,
           LeastWeights least = {})
      : reference_(reference), mass_(mass), least_cut_(least_cut), least_(std::move(least)) {
    set_state(state);
  }

  double weigh(const Vector& theta, const Vector& loglik, const Context& context) final;
  Status update() final;
  bool descends() const final { return false; }

  // Without the shape, which does not change.
  RuleState state() const { return {parameters[0], parameters.tail(parameters.size() - 1)}; }

  LeastWeights& bounds() { return least_; }

  double least_cut() const { return least_cut_; }

  // Of the last weigh().
  const WeightSums& sums() const { return sums_; }
  double lost_share() const { return sums_.lost_share(); }

 protected:
  // Overridden where the rows are held elsewhere.
  virtual WeightSums sum_rows(const Vector& theta, const Vector& loglik) {
    return weigh_by_reference(reference_, mass_, theta, loglik, state(), least_, weights);
  }

 private:
  void set_state(const RuleState& state);

  Reference& reference_;
  const RowMass& mass_;
  double least_cut_;
  LeastWeights least_;
  WeightSums sums_;
};

// Why a fit is not simply the rule's own.
enum class Fallback : std::uint8_t {
  kNone,
  kDegenerate,  // the rule collapsed, separated or failed, and the plain fit does not
  kTooMuch      // it moved more than the largest radius allowed, which is used instead
};

struct RuleFit {
  Solution solution;
  double eps = 0;
  RuleState state{kInfinity, {}};        // the cut is infinite if the weights come from a solver
  double least_cut = tuning::kLeastCut;  // as AutoRule takes it
  Fallback fallback = Fallback::kNone;
  Vector slope_shares;              // from LeastWeights, if the state has a shape
  double restored = 0;              // the share of the mass that the shape gave back
  std::vector<double> radii;        // of the initial estimates
  std::vector<double> lost_shares;  // at the end of each one's run

  // Records the share of robustness weight that was lost, and scales the weights to mean 1.
  void normalise(double lost_share);

  // Frees what it holds for each row, when only its record is still needed.
  void release_rows() { slope_shares = solution.weights = solution.loglik = Vector(); }
};

// `shaped`, which went on from `plain`, with the record of both.
RuleFit with_restored(const RuleFit& plain, RuleFit shaped);

// The one fallback. A degenerate fit gives way to recover(plain()), if the plain fit is regular.
// If both are degenerate the fault lies in the data, and the rule's fit stands unless it failed.
template <class Fit, class Plain, class Recover>
Fit with_fallback(Fit fit, const Plain& plain, const Recover& recover) {
  if (fit.solution.run.is_regular()) return fit;
  Fit other = plain();
  if (other.solution.run.is_regular()) {
    recover(other);
    other.fallback = Fallback::kDegenerate;
  } else if (fit.solution.run.status != Status::kFailed) {
    return fit;
  }
  return other;
}

template <class Fit, class Plain>
Fit with_fallback(Fit fit, const Plain& plain) {
  return with_fallback(std::move(fit), plain, [](Fit& /*plain*/) {});
}

// The fit in the contamination neighbourhood, from `starts` or if there are none from a search.
RuleFit solve_at(Model& model, double eps, std::vector<Vector> starts, SearchSettings settings,
                 const Context& context);

// Iterates the rule on all rows from `theta` and `state`.
RuleFit iterate_rule(Model& model, const Vector& theta, const RuleState& state, double least_cut,
                     const Stopping& stopping, const Context& context);

// The default fit. The answer does not depend on the number of threads.
RuleFit solve_by_rule(Model& model, const RuleSettings& settings, const Context& context);

}  // namespace owl

#endif
