#ifndef OWL_RULE_COUNT_REFERENCE_H
#define OWL_RULE_COUNT_REFERENCE_H

#include "reference.h"

namespace owl {

// A model's responses as counts, and for proportions their trials.
struct CountRows {
  Vector counts;
  Vector trials;  // empty unless the counts are bounded
  // Their means and variances under the model.
  std::function<Vector(const Vector& theta)> means;
  std::function<Vector(const Vector& theta)> variances;
  Index rank;  // the number of coefficients
  // If the model has them: each row's chance of an extra zero, and an overdispersion of its own,
  // to which the reference's is added. The means and variances are then those of the other counts.
  std::function<Vector(const Vector& theta)> zero_chances{};
  std::function<Vector(const Vector& theta)> overdispersions{};
};

// A negative binomial for counts, and a beta-binomial for proportions. It estimates their
// overdispersion itself, so that this is not taken for contamination.
std::shared_ptr<Reference> count_reference(Model& model, CountRows rows);

// Under overdispersion a small count is likely at any mean, and yet its score grows with the mean.
// So a mean far beyond every count is itself a residual, with this square.
double vast_mean_square(double mean, double largest_count);

}  // namespace owl

#endif
