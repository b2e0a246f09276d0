// The derivatives of rows' log-likelihoods, for Newton's method and the sandwich. They are taken in
// the linear predictors or the location, `eta`, and in any dispersion parameter, `phi`.
#ifndef OWL_FAMILY_DERIVATIVES_H
#define OWL_FAMILY_DERIVATIVES_H

#include <cmath>
#include <functional>

#include "../numeric/special.h"
#include "../types.h"

namespace owl {

// Each field has a row for each row of the data, and the last three are empty without a phi.
struct Derivatives {
  Matrix eta;          // the score, with a column for each predictor
  Matrix eta_eta;      // minus the Hessian, with a column for each of `entries`
  Matrix information;  // the expectation of eta_eta
  std::vector<Entry> entries{{0, 0}};
  Vector phi;
  Matrix eta_phi;  // minus the second derivatives, as is the next
  Vector phi_phi;
};

// The same for one row with one predictor.
struct RowDerivatives {
  double eta = 0;          // the score
  double eta_eta = 0;      // minus the second derivative, as are the last two
  double information = 0;  // the expectation of eta_eta
  double phi = 0;
  double eta_phi = 0;
  double phi_phi = 0;
};

// Those of row(0), row(1), ...
Derivatives tabulate_derivatives(Index rows, bool has_phi,
                                 const std::function<RowDerivatives(Index)>& row);

// For a response whose score is its working residual times its information. With
// slope = d mean / d eta, `drift` is d log(slope / variance) / d eta: 0 for a canonical link.
inline RowDerivatives exponential_family(double information, double working_residual,
                                         double drift) {
  if (information == 0) return {};
  const double score = information * working_residual;
  return {score, information - score * drift, information};
}

// With a dispersion, loglik = peak - precision * half deviance, and phi = -log(precision). The peak
// is the saturated log-likelihood. These are its value and derivatives in log(precision).
struct Peak {
  double value;
  double slope;
  double bend;  // minus the second derivative
};

struct NormalScale {
  static Peak peak(double precision) { return {std::log(precision) / 2 - kLogRootTwoPi, 0.5, 0}; }
  static double dispersion(double mean_half_deviance) { return 2 * mean_half_deviance; }
};

struct GammaScale {
  static Peak peak(double shape) {
    const double slope = shape * log_minus_digamma(shape);
    return {gamma_log_peak(shape), slope, shape * (shape * trigamma_excess(shape)) - slope};
  }
  static double dispersion(double mean_half_deviance) {
    return 1 / gamma_shape(mean_half_deviance);
  }
};

// Adds a scaled likelihood's derivatives in phi to those in eta.
inline RowDerivatives with_scale(RowDerivatives row, double scaled_half_deviance,
                                 const Peak& peak) {
  row.phi = scaled_half_deviance - peak.slope;
  row.eta_phi = row.eta;
  row.phi_phi = scaled_half_deviance + peak.bend;
  return row;
}

// From phi as the log of a variance to phi as the log of its square root.
inline RowDerivatives in_log_scale(RowDerivatives row) {
  row.phi *= 2;
  row.eta_phi *= 2;
  row.phi_phi *= 4;
  return row;
}

// phi is log(sd).
inline RowDerivatives normal_derivatives(double residual, double sd) {
  const double z = residual / sd;
  const RowDerivatives row = exponential_family(1 / sd / sd, residual, 0);
  return in_log_scale(with_scale(row, z * z / 2, NormalScale::peak(1)));
}

}  // namespace owl

#endif
