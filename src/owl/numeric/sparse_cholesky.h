#ifndef OWL_NUMERIC_SPARSE_CHOLESKY_H
#define OWL_NUMERIC_SPARSE_CHOLESKY_H

#include <memory>
#include <stdexcept>

#include "parallel.h"

namespace owl {

// Thrown before a factorisation that would take minutes.
struct TooMuchFill : std::length_error {
  TooMuchFill() : std::length_error("The Cholesky factor would be too large.") {}
};

// A symmetric positive definite matrix whose pattern is fixed, and whose values change.
class SparseCholesky {
 public:
  // An entry may be listed on either side of the diagonal, or on both. The diagonal must be.
  SparseCholesky(int size, const std::vector<Entry>& entries);
  ~SparseCholesky();

  // There is a value for each entry. False if the matrix is not positive definite.
  bool factorise(const Vector& values, const Context& context);

  Matrix solve(const MatrixView& right, const Context& context = Context()) const;
  double half_log_determinant() const;

  // The inverse at the entries, by Takahashi's recurrence on the factor's own pattern.
  void invert(Vector& values, const Context& context) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace owl

#endif
