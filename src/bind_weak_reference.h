#ifndef OWL_BIND_WEAK_REFERENCE_H
#define OWL_BIND_WEAK_REFERENCE_H

#include <Rcpp.h>

// Holds `value` while `key` lives. saveRDS() writes the reference out empty.
// [[Rcpp::export(rng = false)]]
SEXP weak_reference(SEXP key, SEXP value) { return R_MakeWeakRef(key, value, R_NilValue, FALSE); }

// [[Rcpp::export(rng = false)]]
SEXP weak_reference_value(SEXP reference) {
  return TYPEOF(reference) == WEAKREFSXP ? R_WeakRefValue(reference) : R_NilValue;
}

#endif
