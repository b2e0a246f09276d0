#ifndef OWL_WEIGHTS_PATCHES_H
#define OWL_WEIGHTS_PATCHES_H

#include "../numeric/parallel.h"

namespace owl {

// Groups of rows that lie near one another under a kernel.
std::vector<Rows> neighbouring_rows(const Matrix& kernel);

// Columns of a smoother, held for each such group where they are not lost in rounding.
class Patches {
 public:
  // `column(j)` gives each of the `count` columns.
  Patches(Index count, const std::function<Vector(Index)>& column, const std::vector<Rows>& groups);

  Vector times(const Vector& v) const;
  Vector transposed(const Vector& v) const;
  Matrix transposed(const Matrix& x, const Context& context) const;

  // Adds columns' diag(weights) columns to the lower triangle of `total`.
  void add_crossproduct(const Vector& weights, Matrix& total, const Context& context) const;

 private:
  struct Patch {
    Rows rows;
    Rows columns;
    Matrix values;  // transposed
  };
  std::vector<Patch> patches_;
  Index rows_ = 0;
  Index columns_ = 0;
};

}  // namespace owl

#endif
