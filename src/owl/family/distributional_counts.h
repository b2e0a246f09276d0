#ifndef OWL_FAMILY_DISTRIBUTIONAL_COUNTS_H
#define OWL_FAMILY_DISTRIBUTIONAL_COUNTS_H

#include "distributional.h"

namespace owl {

// Poisson or negative binomial counts, with extra zeros or a size that varies (Lambert 1992). The
// predictors are log(mean); if the spec says `inflated`, the logit of the chance of an extra zero;
// and if it says `dispersed`, log(size). There are no prior weights.
class DistributionalCounts final : public DistributionalFamily {
 public:
  explicit DistributionalCounts(const Spec& spec)
      : zeros_(spec.number("inflated") != 0 ? 1 : 0),
        size_(spec.number("dispersed") != 0 ? zeros_ + 1 : 0) {}

  Response response() const override { return Response::kCounts; }
  Index predictors() const override { return std::max(zeros_, size_) + 1; }
  bool can_separate() const override { return true; }

  JointTerms terms(const Observations& rows, Index row, const Predictors& eta,
                   Purpose purpose) const override;

  // The mean of the counts that are not extra zeros.
  double location(double eta) const override;

  double zero_chance(const Predictors& eta) const;

  // 1 / size
  double overdispersion(const Predictors& eta) const;

 private:
  struct Row {
    double mean;
    double overdispersion;
    double chance;  // of an extra zero
  };

  JointTerms count_terms(double y, const Row& row, Purpose purpose) const;
  void add_zeros(double y, const Row& row, double logit, JointTerms& terms) const;

  // The positions of the further predictors, or 0.
  int zeros_;
  int size_;
};

}  // namespace owl

#endif
