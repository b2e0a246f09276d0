#include "counts.h"

namespace owl {
namespace {

class Geometric final : public Counts {
 public:
  Geometric() : Counts(1) {}

  void loglik(const Values& x, const Vector& theta, Vector& out) const override {
    out = -x * std::log1p(1 / std::max(theta[0], 1e-300)) - std::log1p(theta[0]);
  }
};

const bool kGeometricDistribution =
    Registry<Distribution>::add<Geometric>("geometric distribution");

}  // namespace
}  // namespace owl
