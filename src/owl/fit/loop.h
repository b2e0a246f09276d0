// The one alternating loop: weigh the rows, refit, repeat.
#ifndef OWL_FIT_LOOP_H
#define OWL_FIT_LOOP_H

#include "model.h"
#include "rule.h"

namespace owl {

struct Run {
  Vector theta;
  double okl = kInfinity;
  Status status = Status::kFailed;
  bool spurious = false;  // see Model::spurious
  int iterations = 0;
  std::vector<double> trace;  // okl at the start and after each iteration

  // Whether it ended at an ordinary estimate, or on the way to one.
  bool is_regular() const { return status <= Status::kNotConverged; }

  // Takes on the record of the run from whose end this one started.
  void follow(const Run& earlier) {
    iterations += earlier.iterations;
    trace.insert(trace.begin(), earlier.trace.begin(), earlier.trace.end() - 1);
  }
};

struct Solution {
  Run run;
  Vector weights;
  Vector loglik;
  WeightStep step;
  int times_found = 0;  // as in Exploration
};

// Alternates from `theta` and the rule's parameters. If the rule descends, okl never rises beyond
// rounding. Unless the run fails, the last Rule::weigh() is at the theta returned and is not
// provisional. The solution takes the rule's weights, and its `step` is left to the caller.
Solution alternate(Model& model, Rule& rule, const Vector& theta, const Stopping& stopping,
                   const Context& context);

// The weighted root mean square of first - second: a distance between two fits
// that needs no knowledge of their parameters.
double loglik_distance(const Vector& first, const Vector& second, const Vector& weights,
                       const RowMass& mass);

}  // namespace owl

#endif
