#include "reference_ball.h"

#include "../weights/exact.h"

namespace owl {
namespace {

class ReferenceBall final : public Rule {
 public:
  ReferenceBall(Model& model, const RuleState& state, double eps)
      : reference_(model.reference()),
        least_(least_weights(model, *reference_, state)),
        mass_(model.mass()),
        state_(state),
        eps_(eps) {
    solver_.set_mass(mass_);
  }

  // The contamination neighbourhood's step, with -square / 2 as the log-likelihood.
  double weigh(const Vector& theta, const Vector& loglik, const Context& context) override {
    constexpr double kLargest = 1e300;
    Vector squares = reference_->squared_residuals(theta, loglik, state_);
    least_.keep_far(squares);
    const double threshold = state_.cut * state_.cut;
    for (Index i = 0; i < squares.size(); ++i) {
      // A restored row has the square at which the plain rule would give it that weight.
      if (squares[i] > threshold)
        squares[i] = std::min({squares[i], threshold - 2 * std::log(least_[i]), kLargest});
    }
    weights.resize(squares.size());
    step = solver_.solve(squares / -2, eps_, weights, context);
    const Vector terms = weights.array().log() - loglik.array();
    Vector buffer;
    return step.okl = weighted_sum(terms, mass_.times(weights, buffer)) / mass_.total();
  }

  bool descends() const override { return false; }

  WeightStep step;

 private:
  std::shared_ptr<Reference> reference_;
  LeastWeights least_;
  const RowMass& mass_;
  const RuleState& state_;
  double eps_;
  ExactSolver solver_{ExactBall::kContamination};
};

}  // namespace

Solution solve_by_reference(Model& model, const Vector& theta, const RuleState& state, double eps,
                            const Stopping& stopping, const Context& context) {
  ReferenceBall rule(model, state, eps);
  Solution solution = alternate(model, rule, theta, stopping, context);
  solution.step = rule.step;
  return solution;
}

}  // namespace owl
