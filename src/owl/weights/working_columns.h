#ifndef OWL_WEIGHTS_WORKING_COLUMNS_H
#define OWL_WEIGHTS_WORKING_COLUMNS_H

#include "convex.h"
#include "patches.h"

namespace owl {

// The matrix B: the columns of A at some rows, and last a column of 1 / n, which keeps the uniform
// weights within reach.
class WorkingColumns {
 public:
  // `rows` increase. What `earlier` found for the same neighbourhood is not found again.
  WorkingColumns(const ConvexStep& step, Rows rows, const WorkingColumns* earlier);

  Index size() const { return static_cast<Index>(rows_.size()) + 1; }
  const Rows& rows() const { return rows_; }
  const Patches& patches() const { return patches_; }

  // B' Q B, for a ball with the quadratic form Q.
  const Matrix& curvature() const { return curvature_; }

  // Each column's place in `other`, or -1.
  Rows places_in(const WorkingColumns& other) const;

 private:
  Vector column(const ConvexStep& step, Index j) const;
  void find_curvature(const ConvexStep& step, const WorkingColumns* earlier);

  Rows rows_;
  Patches patches_;
  Matrix curvature_;
};

}  // namespace owl

#endif
