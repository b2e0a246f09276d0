#ifndef OWL_FAMILY_DISTRIBUTION_H
#define OWL_FAMILY_DISTRIBUTION_H

#include "../numeric/linear_algebra.h"
#include "family.h"

namespace owl {

using Values = Eigen::Map<const Array>;

// theta is a location, eta, and at most one more entry: a scale, whose log is phi.
// A distribution keeps no state, and sees its values after transform().
class Distribution {
 public:
  virtual ~Distribution() = default;

  virtual Table transform(const Table& x) const { return x; }

  // The part of each value's log-likelihood that has no parameter in it.
  virtual Array constants(const Values& x) const { return Array::Zero(x.size()); }

  // The rest of it, for a theta that is_valid().
  virtual void loglik(const Values& x, const Vector& theta, Vector& out) const = 0;
  virtual bool is_valid(const Vector& theta) const = 0;

  virtual Derivatives derivatives(const Values& x, const Vector& theta) const = 0;

  // theta for weights that sum to 1. Unless it is_exact(), Newton's method goes
  // on from it to the maximum, and theta must have a scale.
  virtual Vector estimate(const Values& x, const Array& shares) const = 0;
  virtual bool is_exact() const { return true; }

  // About one row's standard deviation for each entry of theta.
  virtual Vector units(const Vector& theta) const = 0;

  // Counts have their mean as theta's first entry, and proportions also their `trials`.
  virtual Response response() const { return Response::kContinuous; }
  virtual double trials() const { return kInfinity; }

  // For continuous values, their deviances: about chi-square, on one degree of freedom.
  virtual Vector squares(const Values& /*x*/, const Vector& /*theta*/) const { return {}; }
};

// The distribution whose logs follow `Logs`.
template <class Logs>
class Exponentiated final : public Logs {
 public:
  Table transform(const Table& x) const override { return Table(Matrix(x.column().array().log())); }
  Array constants(const Values& logs) const override { return -logs; }
};

// The weighted mean, with a second pass for what the first lost to rounding.
inline double mean_of(const Values& x, const Array& shares) {
  const double rough = (shares * x).sum();
  return rough + (shares * (x - rough)).sum();
}

inline double sd_of(const Values& x, const Array& shares, double mean) {
  return stable_norm(shares.sqrt() * (x - mean));
}

}  // namespace owl

#endif
