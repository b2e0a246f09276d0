#ifndef OWL_RULE_DISTANCE_REFERENCE_H
#define OWL_RULE_DISTANCE_REFERENCE_H

#include "reference.h"

namespace owl {

// The distribution of a squared distance, such as Mahalanobis's. That of a new row is about
// scale * dimension * F(dimension, df).
struct DistanceLaw {
  double scale;
  double dimension;
  double df;
  double mean;  // among the rows that were fitted
  // Left out of the fit, a row of weight w would have value / (1 - w * leverage * (1 + value)).
  double leverage;
};

struct Distances {
  Vector values;
  Eigen::VectorXi groups;  // each row's law
  std::vector<DistanceLaw> laws;
  // If a distance is known only to lie in an interval, its value is the least there, and this is
  // its mean there. Empty if all are exact.
  Vector imputed{};
  double deviance_per_unit = 1;  // the rise in -2 loglik for each unit of distance

  const Vector& means() const { return imputed.size() > 0 ? imputed : values; }
};

// Compares each row with the upper tail of its squared distance from the other rows.
class DistanceReference : public Reference {
 public:
  using Reference::Reference;

  Vector squared_residuals(const Vector& theta, const Vector& loglik, const RuleState& state) final;
  int tails() const final { return 1; }
  Vector initial_scale(const Vector& theta, const Vector& weights) final;
  ScaleSums scale_sums(const Vector& squares, const Vector& weights,
                       const Vector& scale) const final;
  Vector next_scale(const Vector& scale, const WeightSums& sums,
                    const Trimming& trimming) const final;

 protected:
  // The entries of the scale: the rows' total weight, and a factor on all squared distances.
  enum : std::uint8_t { kLogSize, kLogFactor };

  // theta was fitted to a total weight of `size` rows.
  virtual Distances distances(const Vector& theta, double size) = 0;

 private:
  Distances last_;
};

}  // namespace owl

#endif
