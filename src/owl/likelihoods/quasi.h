#ifndef OWL_LIKELIHOODS_QUASI_H
#define OWL_LIKELIHOODS_QUASI_H

#include "binomial.h"
#include "poisson.h"

namespace owl {

// The extended quasi-likelihood: a row's deviance is the dispersion times a chi-square.
using QuasiBinomialFamily = Scaled<BinomialFamily>;

// The response may be in any units. The spec's `unit` is its typical size.
class QuasiPoissonFamily final : public Scaled<PoissonFamily> {
 public:
  explicit QuasiPoissonFamily(const Spec& spec) : Scaled(spec), unit_(spec.number("unit")) {}

  double deviance_unit() const override { return unit_; }

 private:
  double unit_;
};

}  // namespace owl

#endif
