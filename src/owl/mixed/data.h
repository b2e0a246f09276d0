#ifndef OWL_MIXED_DATA_H
#define OWL_MIXED_DATA_H

#include "../table.h"
#include "small.h"

namespace owl {

// A grouping factor, and the columns whose coefficients vary between its groups.
struct Grouping {
  Eigen::VectorXi groups;  // each row's, from 0
  Index levels;
  Table z;                   // its columns have a typical size of 1
  std::vector<Index> terms;  // runs of columns; effects of different runs are uncorrelated

  Index size() const { return z.cols(); }
};

// Prior weights and offsets are already folded in, as for LinearModel.
struct MixedData {
  Table x;
  Table y;  // less a resistant fit that ignores the groups
  std::vector<Grouping> groupings;
  double resolution;  // a sigma below this is rounding error
  double step;        // the interval to which y is rounded, or 0

  Index rows() const { return y.rows(); }
};

}  // namespace owl

#endif
