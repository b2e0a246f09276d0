// The response of a generalised linear model, one row at a time.
#ifndef OWL_FAMILY_FAMILY_H
#define OWL_FAMILY_FAMILY_H

#include "../registry.h"
#include "derivatives.h"
#include "link.h"

namespace owl {

// All per unit of prior weight and of precision.
struct RowTerms {
  double half_deviance;     // infinite outside the family's range of means
  double information;       // expected, about the linear predictor
  double working_residual;  // the score over the information
};

// Weighted sums from which a dispersion parameter, phi, is found.
struct DispersionSums {
  double weight = 0;
  double half_deviance = 0;
  double score = 0;
  double curvature = 0;
};

// What the parameter phi is to a family.
enum class Dispersion : std::uint8_t {
  kNone,
  kScale,  // the log of a factor on the variance; terms() ignores it
  kShape   // anything else; it is fitted by Newton's method on derivatives()
};

// A row's log-likelihood is its peak, less its scaled half deviance. The peak is
// there to estimate phi. It must be about the same for all rows, so that none
// loses weight merely for a flat density. A family keeps no state.
class Family {
 public:
  explicit Family(const Spec& spec) : link_(spec) {}
  virtual ~Family() = default;

  const Link& link() const { return link_; }
  virtual Response response() const = 0;

  virtual RowTerms terms(double y, double eta, double phi) const = 0;

  // d log(variance) / d mean
  virtual double variance_growth(const Mean& mean, double phi) const = 0;

  // A family with a phi adds its derivatives to these.
  virtual RowDerivatives derivatives(double y, double prior, double eta, double phi) const {
    const RowTerms row = terms(y, eta, phi);
    const Mean mean = link_.mean(eta);
    return exponential_family(prior * precision(phi) * row.information, row.working_residual,
                              link_.bend(eta, mean) - mean.slope * variance_growth(mean, phi));
  }

  // Whether some responses are fitted best by an infinite linear predictor.
  virtual bool can_separate() const { return false; }

  // The deviance that a typical row has when its mean is off by a factor of about 2.
  virtual double deviance_unit() const { return 1; }

  // Only a family with a phi overrides the rest.
  virtual Dispersion dispersion() const { return Dispersion::kNone; }
  virtual double precision(double /*phi*/) const { return 1; }
  virtual void peaks(const VectorView& /*y*/, const VectorView& /*prior*/, double /*phi*/,
                     Vector& out) const {
    out.setZero();
  }

  // phi for a start, given the deviance that a clean row is expected to have there.
  virtual double first_phi(double /*deviance*/) const { return 0; }

  // The phi that maximises the weighted log-likelihood, or a step towards it.
  virtual double next_phi(double phi, const DispersionSums& /*sums*/) const { return phi; }

  // Whether phi is that of an exact fit.
  virtual bool collapsed(double /*phi*/) const { return false; }

 protected:
  static constexpr RowTerms kImpossible{kInfinity, 0, 0};

  static RowTerms checked(const RowTerms& terms) {
    const bool finite =
        std::isfinite(terms.half_deviance + terms.information + terms.working_residual);
    return finite ? terms : kImpossible;
  }

  Link link_;
};

// The family `Rows` with a dispersion that multiplies its variance. A dispersion
// below the spec's `least_dispersion` is rounding error.
template <class Rows, class Scale = NormalScale>
class Scaled : public Rows {
 public:
  explicit Scaled(const Spec& spec) : Rows(spec), least_(spec.number("least_dispersion")) {}

  RowDerivatives derivatives(double y, double prior, double eta, double phi) const override {
    const double scaled = prior * precision(phi) * this->terms(y, eta, phi).half_deviance;
    return with_scale(Rows::derivatives(y, prior, eta, phi), scaled, Scale::peak(precision(phi)));
  }

  Dispersion dispersion() const override { return Dispersion::kScale; }
  double precision(double phi) const override { return std::exp(-phi); }

  void peaks(const VectorView& /*y*/, const VectorView& /*prior*/, double phi,
             Vector& out) const override {
    out.setConstant(Scale::peak(precision(phi)).value);
  }

  double first_phi(double deviance) const override { return std::log(std::max(deviance, least_)); }

  double next_phi(double /*phi*/, const DispersionSums& sums) const override {
    const double mean = sums.half_deviance / sums.weight;
    return std::log(2 * mean <= least_ ? least_ : Scale::dispersion(mean));
  }

  bool collapsed(double phi) const override { return phi <= std::log(least_); }

 private:
  double least_;
};

}  // namespace owl

#endif
