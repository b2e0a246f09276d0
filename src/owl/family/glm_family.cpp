#include "glm_family.h"

namespace owl {

void GlmFamily::evaluate(const Observations& rows, Index first, const Matrix& eta, double phi,
                         WorkingRows& out) const {
  const auto y = rows.y.column();
  const auto prior = rows.prior.column();
  for (Index i = first; i < first + eta.rows(); ++i) {
    const RowTerms row = terms(y[i], eta(i - first), phi);
    out.half_deviances[i] = prior[i] * row.half_deviance;
    out.information(i) = prior[i] * row.information;
    out.residuals(i) = row.working_residual;
  }
}

Derivatives GlmFamily::derivatives(const Observations& rows, const Matrix& eta, double phi) const {
  return tabulate_derivatives(eta.rows(), dispersion() != Dispersion::kNone, [&](Index i) {
    return row_derivatives(rows.y.column()[i], rows.prior.column()[i], eta(i), phi);
  });
}

RowDerivatives GlmFamily::row_derivatives(double y, double prior, double eta, double phi) const {
  const RowTerms row = terms(y, eta, phi);
  const Mean mean = link_.mean(eta);
  return exponential_family(prior * precision(phi) * row.information, row.working_residual,
                            link_.bend(eta, mean) - mean.slope * variance_growth(mean, phi));
}

}  // namespace owl
