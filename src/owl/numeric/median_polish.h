#ifndef OWL_NUMERIC_MEDIAN_POLISH_H
#define OWL_NUMERIC_MEDIAN_POLISH_H

#include "../types.h"

namespace owl {

struct Factor {
  Eigen::VectorXi groups;  // each row's, from 0
  Index levels;

  // The groups of some rows, numbered as before.
  Factor select(const Rows& rows) const {
    Factor selected{Eigen::VectorXi(rows.size()), levels};
    for (Index i = 0; i < selected.groups.size(); ++i) selected.groups[i] = groups[rows[i]];
    return selected;
  }
};

// A factor whose effects multiply a column, or if that is null, 1.
struct Margin {
  const Factor* factor;
  const double* column;
};

struct Polish {
  std::vector<Vector> effects;  // of each margin's groups
  Vector residuals;
};

// Tukey's median polish. It tells a group that is shifted as a whole from rows that are shifted
// within it, and needs no variances. The last margin goes first.
Polish median_polish(Vector values, const std::vector<Margin>& margins);

// The variance that normal values with the same median size would have. Those no larger than
// `least` are left out, and without others it is 0.
double resistant_variance(const VectorView& values, double least = 0);

}  // namespace owl

#endif
