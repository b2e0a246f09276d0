#ifndef OWL_LIKELIHOODS_POISSON_H
#define OWL_LIKELIHOODS_POISSON_H

#include "../models/counts.h"
#include "../models/glm.h"

namespace owl {

// By deviance, since y log(mean) and log(y!) cancel for large counts.
inline double poisson_half_deviance(double y, double mean) {
  return y > 0 ? y * gamma_half_deviance(std::max(mean, 1e-300) / y) : mean;
}

class PoissonFamily : public Family {
 public:
  using Family::Family;

  Response response() const override { return Response::kCounts; }

  RowTerms terms(double y, double eta, double /*phi*/) const override {
    const Mean mean = link_.mean(eta);
    if (!(mean.value > 0)) return kImpossible;
    return checked({poisson_half_deviance(y, mean.value), mean.slope * (mean.slope / mean.value),
                    (y - mean.value) / mean.slope});
  }

  double variance_growth(const Mean& mean, double /*phi*/) const override { return 1 / mean.value; }
  bool can_separate() const override { return link_.reaches_zero_at_infinity(); }
};

class Poisson final : public Counts {
 public:
  Poisson() : Counts(0) {}

  Array constants(const Values& x) const override { return x.unaryExpr(&poisson_log_peak); }

  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    out = x.unaryExpr([&](double count) { return -poisson_half_deviance(count, theta[0]); });
  }
};

}  // namespace owl

#endif
