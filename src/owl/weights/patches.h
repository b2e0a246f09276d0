#ifndef OWL_WEIGHTS_PATCHES_H
#define OWL_WEIGHTS_PATCHES_H

#include "../parallel.h"

namespace owl {

// Groups of rows that lie near one another under a kernel.
std::vector<Rows> neighbouring_rows(const Matrix& kernel);

// Columns of a smoother, held for each such group where they are not lost in rounding.
class Patches {
 public:
  Patches() = default;
  Patches(const Matrix& columns, const std::vector<Rows>& groups);

  Vector times(const Vector& v) const;
  Vector transposed(const Vector& v) const;

  // columns' diag(weights) columns, in the lower triangle.
  Matrix crossproduct(const Vector& weights, const Context& context) const;

 private:
  struct Patch {
    Rows rows;
    Rows columns;
    Matrix values;
  };
  std::vector<Patch> patches_;
  Index rows_ = 0;
  Index columns_ = 0;
};

}  // namespace owl

#endif
