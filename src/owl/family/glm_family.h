#ifndef OWL_FAMILY_GLM_FAMILY_H
#define OWL_FAMILY_GLM_FAMILY_H

#include "family.h"
#include "link.h"

namespace owl {

// One row of WorkingRows, at a prior weight of 1.
struct RowTerms {
  double half_deviance;
  double information;
  double working_residual;
};

// A family as glm() has them: one column of responses, one predictor, and a link. Every family of
// counts or proportions is one.
class GlmFamily : public Family {
 public:
  explicit GlmFamily(const Spec& spec) : link_(spec) {}

  const Link& link() const { return link_; }

  virtual RowTerms terms(double y, double eta, double phi) const = 0;

  // A family with a phi adds its derivatives to these.
  virtual RowDerivatives row_derivatives(double y, double prior, double eta, double phi) const;

  void evaluate(const Observations& rows, Index first, const Matrix& eta, double phi,
                WorkingRows& out) const final;
  Derivatives derivatives(const Observations& rows, const Matrix& eta, double phi) const final;

 protected:
  static constexpr RowTerms kImpossible{kInfinity, 0, 0};

  // By value: choosing between two references stalls the loop over the rows.
  static RowTerms checked(RowTerms terms) {
    if (!std::isfinite(terms.half_deviance + terms.information + terms.working_residual))
      terms = kImpossible;
    return terms;
  }

  // d log(variance) / d mean
  virtual double variance_growth(const Mean& mean, double phi) const = 0;

  Link link_;
};

// The family `Base` with a dispersion that multiplies its variance. For counts and proportions that
// is the extended quasi-likelihood. A dispersion below the spec's `least_dispersion` is rounding
// error.
template <class Base, class Scale = NormalScale>
class Scaled : public Base {
 public:
  explicit Scaled(const Spec& spec) : Base(spec), least_(spec.number("least_dispersion")) {}

  RowDerivatives row_derivatives(double y, double prior, double eta, double phi) const override {
    const double scaled = prior * precision(phi) * this->terms(y, eta, phi).half_deviance;
    return with_scale(Base::row_derivatives(y, prior, eta, phi), scaled,
                      Scale::peak(precision(phi)));
  }

  Dispersion dispersion() const override { return Dispersion::kScale; }
  double precision(double phi) const override { return std::exp(-phi); }

  void peaks(const Observations& /*rows*/, double phi, Vector& out) const override {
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
