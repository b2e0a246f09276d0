#include "counts.h"
#include "glm_family.h"

namespace owl {
namespace {

class PoissonFamily : public GlmFamily {
 public:
  using GlmFamily::GlmFamily;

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

// The response may be in any units. The spec's `unit` is its typical size.
class QuasiPoissonFamily final : public Scaled<PoissonFamily> {
 public:
  explicit QuasiPoissonFamily(const Spec& spec) : Scaled(spec), unit_(spec.number("unit")) {}

  double deviance_unit() const override { return unit_; }

 private:
  double unit_;
};

class Poisson final : public Counts {
 public:
  Poisson() : Counts(0) {}

  Array constants(const Values& x) const override { return x.unaryExpr(&poisson_log_peak); }

  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    out = x.unaryExpr([&](double count) { return -poisson_half_deviance(count, theta[0]); });
  }
};

const bool kPoissonFamily = Registry<Family>::add<PoissonFamily>("poisson regression");
const bool kQuasipoissonFamily =
    Registry<Family>::add<QuasiPoissonFamily>("quasipoisson regression");
const bool kPoissonDistribution = Registry<Distribution>::add<Poisson>("poisson distribution");

}  // namespace
}  // namespace owl
