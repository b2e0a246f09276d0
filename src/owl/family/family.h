#ifndef OWL_FAMILY_FAMILY_H
#define OWL_FAMILY_FAMILY_H

#include "../registry.h"
#include "derivatives.h"

namespace owl {

// The kind of response, from which eps = "auto" takes its reference distribution.
enum class Response : std::uint8_t {
  kContinuous,   // its deviance is a dispersion times a chi-square
  kCounts,       // with any overdispersion, as is the next
  kProportions,  // binary labels among them
  kCategories    // ordered, and coded from 0
};

struct Observations {
  Table y;      // with as many columns as the family needs
  Table prior;  // the prior weights
};

// The quadratic approximation that IRLS makes to the rows' log-likelihoods, at a precision of 1.
// A row outside the family's range has an infinite deviance, and 0 for the rest.
struct WorkingRows {
  std::vector<Entry> entries;  // from Family::entries()
  Vector half_deviances;       // times the prior weight, as is the information
  Matrix information;          // a column for each of `entries`; positive semidefinite in each row
  Matrix residuals;            // for each predictor, its score over its own information
  Vector peaks{};              // only of a DistributionalFamily, where they depend on eta
  // Only for Laplace's approximation: the derivative of the information, which is then the
  // observed one, in eta.
  Vector information_slopes{};
};

// What the parameter phi is to a family.
enum class Dispersion : std::uint8_t {
  kNone,
  kScale,  // the log of a factor on the variance; evaluate() ignores it
  kShape   // anything else; it is fitted by Newton's method on derivatives()
};

// Weighted sums from which phi is found. Those of several blocks add up.
struct DispersionSums {
  double weight = 0;
  double half_deviance = 0;
  double score = 0;
  double curvature = 0;
};

// A family is the distribution of a response, given K linear predictors `eta` and at most one
// dispersion parameter `phi`:
//
//   loglik = peak(phi) - precision(phi) * half deviance(eta, phi)
//
// The peak is there to estimate phi. It must be about the same for all rows, so that none loses
// weight merely for a flat density.
//
// IRLS moves all predictors jointly, and phi in turn with them. So phi should be nearly orthogonal
// to the mean. Any other parameter, such as a threshold, is a predictor. For a dispersion that is
// one, see distributional.h.
//
// A family knows nothing of the design. It keeps no state, and is called on several threads at
// once. In `eta`, each predictor is a column. A family adds itself to Registry<Family>.
class Family {
 public:
  virtual ~Family() = default;

  virtual Response response() const = 0;
  virtual Index predictors() const { return 1; }

  // The entries of a row's K by K information that may not be 0: first the whole diagonal in
  // order, and then any below it.
  virtual std::vector<Entry> entries() const { return {{0, 0}}; }

  // Fills the rows of `out` from `first` on, one for each row of `eta`. No value may be NaN.
  virtual void evaluate(const Observations& rows, Index first, const Matrix& eta, double phi,
                        WorkingRows& out) const = 0;

  virtual Derivatives derivatives(const Observations& rows, const Matrix& eta,
                                  double phi) const = 0;

  // Whether the deviance is quadratic in eta, so that an exact step of IRLS needs no halving.
  virtual bool is_quadratic() const { return false; }

  // Whether some responses are fitted best by an infinite first predictor. Another that diverges,
  // as the threshold of an end category without weight does, leaves the rest of the fit sound.
  virtual bool can_separate() const { return false; }

  // The deviance that a typical row has when its mean is off by a factor of about 2.
  virtual double deviance_unit() const { return 1; }

  // ---- For binary labels and ordered categories.

  // A column for each label, in order.
  virtual Matrix probabilities(const Matrix& /*eta*/) const { return {}; }

  // For each row, how far it lies from where its label is least certain.
  virtual Vector certainties(const Matrix& eta) const { return eta.col(0).cwiseAbs(); }

  // A combination of the predictors whose error is that of a row's place on the scale.
  virtual Vector location_contrast() const { return Vector::Ones(1); }

  // ---- Only a family with a phi overrides the rest.

  virtual Dispersion dispersion() const { return Dispersion::kNone; }
  virtual double precision(double /*phi*/) const { return 1; }
  virtual void peaks(const Observations& /*rows*/, double /*phi*/, Vector& out) const {
    out.setZero();
  }

  // phi for a start, given the deviance that a clean row is expected to have there.
  virtual double first_phi(double /*deviance*/) const { return 0; }

  // The phi that maximises the weighted log-likelihood, or a step towards it.
  virtual double next_phi(double phi, const DispersionSums& /*sums*/) const { return phi; }

  // Whether phi is that of an exact fit.
  virtual bool collapsed(double /*phi*/) const { return false; }
};

}  // namespace owl

#endif
