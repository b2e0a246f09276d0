// Products with a dense matrix that is nearly all zeros, as the dummies of a large factor are.
#ifndef OWL_NUMERIC_SPARSE_ROWS_H
#define OWL_NUMERIC_SPARSE_ROWS_H

#include <optional>

#include "../types.h"

namespace owl {

class SparseRows {
 public:
  // Nothing if `x` is small, or has too many entries for this to gain.
  static std::optional<SparseRows> of(const MatrixView& x);

  // x right
  Matrix times(const MatrixView& right) const;

  // The diagonal of x middle right'
  Vector row_forms(const MatrixView& middle, const SparseRows& right) const;

  // x' diag(weights) x
  Matrix crossproduct(const VectorView& weights) const;

 private:
  struct Value {
    Index column;
    double value;
  };

  Index columns_ = 0;
  std::vector<std::vector<Value>> rows_;
};

}  // namespace owl

#endif
