// The derivatives of a row's log-likelihood, for Newton's method and the sandwich.
// It depends on the parameters through a location `eta`, such as a linear
// predictor, and at most one more parameter, `phi`.
#ifndef OWL_FAMILY_DERIVATIVES_H
#define OWL_FAMILY_DERIVATIVES_H

#include <cmath>

#include "../numeric/special.h"
#include "../types.h"

namespace owl {

struct RowDerivatives {
  double eta = 0;          // the score
  double eta_eta = 0;      // minus the second derivative, as are the last two
  double information = 0;  // the expectation of eta_eta
  double phi = 0;
  double eta_phi = 0;
  double phi_phi = 0;
};

// A column for each of the first three fields, or for all six, of row(0), row(1), ...
template <class Row>
Matrix tabulate_derivatives(Index rows, bool has_phi, const Row& row) {
  Matrix table(rows, has_phi ? 6 : 3);
  for (Index i = 0; i < rows; ++i) {
    const RowDerivatives own = row(i);
    const double fields[] = {own.eta, own.eta_eta, own.information,
                             own.phi, own.eta_phi, own.phi_phi};
    for (Index j = 0; j < table.cols(); ++j) table(i, j) = fields[j];
  }
  return table;
}

// For a response whose score is its working residual times its information. With
// slope = d mean / d eta, `drift` is d log(slope / variance) / d eta.
inline RowDerivatives exponential_family(double information, double working_residual,
                                         double drift) {
  if (information == 0) return {};
  const double score = information * working_residual;
  return {score, information - score * drift, information};
}

// A scaled likelihood is peak - precision * half deviance, and phi is -log(precision).
// A peak has a value, and a slope and minus a second derivative in log(precision).
struct Peak {
  double value;
  double slope;
  double bend;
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
inline RowDerivatives in_log_spread(RowDerivatives row) {
  row.phi *= 2;
  row.eta_phi *= 2;
  row.phi_phi *= 4;
  return row;
}

// phi is log(sd).
inline RowDerivatives normal_derivatives(double residual, double sd) {
  const double z = residual / sd;
  const RowDerivatives row = exponential_family(1 / sd / sd, residual, 0);
  return in_log_spread(with_scale(row, z * z / 2, NormalScale::peak(1)));
}

}  // namespace owl

#endif
