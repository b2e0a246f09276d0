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
  template <class Block>
  void add(const VectorView& effects, Index first, Block&& values) const {
    gather({0, factors_.size()}, effects.data(), first, values);
  }

  struct Weights {
    Vector rows;
    Vector totals;    // of each group
    Vector inverses;  // of those, or 0 for a group without weight, which keeps its effect
  };
  Weights weigh(Vector rows) const;

  // Whether the groups' weighted means are under `tolerance` of the values' size.
  bool is_demeaned(const VectorView& values, const Weights& weights, double tolerance) const;

  // Weighted demeaning, by conjugate gradients. `values` are residuals from `effects`, and both
  // are moved towards least squares. It stops when a sweep would change the values by less than
  // `tolerance` of their size, or than `reduction` of both that and what the first sweep did.
  void demean(Eigen::Ref<Vector> values, Eigen::Ref<Vector> effects, const Weights& weights,
              double tolerance, double reduction, const Context& context) const;

 private:
  // The factors in [from, to). Vectors that go with them have entries for their groups alone.
  struct Factors {
    std::size_t from;
    std::size_t to;
  };

  // As add().
  void gather(Factors which, const double* effects, Index first, Eigen::Ref<Vector> values) const;

  // Each group's sum of the values that fill(first, values) sets, for a few rows at a time.
  template <class Fill>
  Vector sums(Factors which, const Fill& fill) const;

  std::vector<Factor> factors_;
  std::vector<Index> firsts_;
};

// Groups that share a row are connected. This gives each group of `first`, and then each of
// `second`, the position among those of the earliest that it is connected to.
Eigen::VectorXi connected_groups(const Factor& first, const Factor& second);

}  // namespace owl

#endif
