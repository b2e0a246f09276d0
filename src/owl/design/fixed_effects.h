#ifndef OWL_DESIGN_FIXED_EFFECTS_H
#define OWL_DESIGN_FIXED_EFFECTS_H

#include "../numeric/median_polish.h"
#include "../numeric/parallel.h"

namespace owl {

// The fixed effects of some factors, with no matrix of dummies. They are held as one vector, in
// the factors' order. The first should have the most levels, since it is solved for exactly.
class FixedEffects {
 public:
  explicit FixedEffects(std::vector<Factor> factors);

  const std::vector<Factor>& factors() const { return factors_; }
  Index size() const { return firsts_.back(); }
  Index first(std::size_t factor) const { return firsts_[factor]; }

  // values += each row's sum of effects, for the rows from `first` on
  void add(const VectorView& effects, Index first, Eigen::Ref<Vector> values) const;

  // Each group's sum of the values.
  Vector totals(const Vector& values) const;

  // Weighted demeaning, by conjugate gradients. `values` are residuals from `effects`, and both
  // are moved towards least squares. `totals` are those of the weights. It stops when a sweep
  // would change the values by less than `tolerance` of their size, or `reduction` of the first.
  void demean(Eigen::Ref<Vector> values, Eigen::Ref<Vector> effects, const Vector& weights,
              const Vector& totals, double tolerance, double reduction,
              const Context& context) const;

 private:
  // The first factor's weighted means of value(row).
  template <class Value>
  Vector first_means(const Value& value, const Vector& weights, const Vector& inverses) const;

  // These take a vector with an entry for each group of the other factors.
  double sum_of_others(const Vector& others, Index row) const;
  void add_to_others(double value, Index row, Vector& sums) const;

  std::vector<Factor> factors_;
  std::vector<Index> firsts_;
};

// Groups that share a row are connected. This gives each group of `first`, and then each of
// `second`, the position among those of the earliest that it is connected to.
Eigen::VectorXi connected_groups(const Factor& first, const Factor& second);

}  // namespace owl

#endif
