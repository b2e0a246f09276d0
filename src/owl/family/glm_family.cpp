#include "glm_family.h"

namespace owl {

void GlmFamily::evaluate(const Observations& rows, Index first, const Matrix& eta, double phi,
                         WorkingRows& out) const {
  store_rows(rows, first, eta, out, [&](double y, double at) { return terms(y, at, phi); });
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
