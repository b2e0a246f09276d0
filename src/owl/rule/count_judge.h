#ifndef OWL_RULE_COUNT_JUDGE_H
#define OWL_RULE_COUNT_JUDGE_H

#include "judge.h"

namespace owl {

// A model's responses as counts, and for proportions their trials.
struct CountRows {
  Vector counts;
  Vector trials;  // empty unless the counts are bounded
  // Their means and variances under the model.
  std::function<Vector(const Vector& theta)> means;
  std::function<Vector(const Vector& theta)> variances;
  Index spent;  // coefficients
};

// Judges counts under a negative binomial, and proportions under a beta-binomial, of
// their own dispersion. So overdispersion is not taken for contamination.
std::unique_ptr<Judge> count_judge(Model& model, CountRows rows);

}  // namespace owl

#endif
