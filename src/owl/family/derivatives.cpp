#include "derivatives.h"

namespace owl {

Derivatives tabulate_derivatives(Index rows, bool has_phi,
                                 const std::function<RowDerivatives(Index)>& row) {
  Derivatives all;
  for (Matrix* const field : {&all.eta, &all.eta_eta, &all.information}) field->resize(rows, 1);
  if (has_phi) {
    all.phi.resize(rows);
    all.eta_phi.resize(rows, 1);
    all.phi_phi.resize(rows);
  }
  for (Index i = 0; i < rows; ++i) {
    const RowDerivatives own = row(i);
    all.eta(i) = own.eta;
    all.eta_eta(i) = own.eta_eta;
    all.information(i) = own.information;
    if (!has_phi) continue;
    all.phi[i] = own.phi;
    all.eta_phi(i) = own.eta_phi;
    all.phi_phi[i] = own.phi_phi;
  }
  return all;
}

}  // namespace owl
