#include "distributional.h"

namespace owl {
namespace {

// A row outside the family's range has an infinite deviance, and 0 for the rest.
void check_terms(JointTerms& terms) {
  double sum = terms.half_deviance + terms.peak;
  for (std::size_t k = 0; k < terms.scores.size(); ++k)
    sum += terms.scores[k] + terms.information[k][k] + terms.hessian[k][k];
  if (!std::isfinite(sum)) terms = {kInfinity};
}

void set_entries(const JointTerms::Square& square, const std::vector<Entry>& entries, Index row,
                 Matrix& out) {
  for (Index e = 0; e < out.cols(); ++e) out(row, e) = square[entries[e].row][entries[e].column];
}

}  // namespace

DistributionalFamily::Predictors DistributionalFamily::row_of(const Matrix& eta, Index row) {
  Predictors values{};
  for (Index k = 0; k < eta.cols(); ++k) values[k] = eta(row, k);
  return values;
}

std::vector<Entry> DistributionalFamily::entries() const {
  if (predictors() == 2) return {{0, 0}, {1, 1}, {1, 0}};
  return {{0, 0}, {1, 1}, {2, 2}, {1, 0}, {2, 0}, {2, 1}};
}

void DistributionalFamily::evaluate(const Observations& rows, Index first, const Matrix& eta,
                                    double /*phi*/, WorkingRows& out) const {
  for (Index i = first; i < first + eta.rows(); ++i) {
    JointTerms own = terms(rows, i, row_of(eta, i - first), Purpose::kStep);
    check_terms(own);
    out.half_deviances[i] = own.half_deviance;
    out.peaks[i] = own.peak;
    set_entries(own.information, out.entries, i, out.information);
    for (Index k = 0; k < eta.cols(); ++k) {
      const double residual = own.scores[k] / own.information[k][k];
      out.residuals(i, k) = std::isfinite(residual) ? residual : 0;
    }
  }
}

Derivatives DistributionalFamily::derivatives(const Observations& rows, const Matrix& eta,
                                              double /*phi*/) const {
  Derivatives all;
  all.entries = entries();
  all.eta.resize(eta.rows(), eta.cols());
  for (Matrix* const field : {&all.eta_eta, &all.information})
    field->resize(eta.rows(), static_cast<Index>(all.entries.size()));
  for (Index i = 0; i < eta.rows(); ++i) {
    JointTerms own = terms(rows, i, row_of(eta, i), Purpose::kInference);
    check_terms(own);
    for (Index k = 0; k < eta.cols(); ++k) all.eta(i, k) = own.scores[k];
    set_entries(own.hessian, all.entries, i, all.eta_eta);
    set_entries(own.information, all.entries, i, all.information);
  }
  return all;
}

}  // namespace owl
