#ifndef OWL_DESIGN_MIXED_DATA_H
#define OWL_DESIGN_MIXED_DATA_H

#include "../numeric/median_polish.h"
#include "../table.h"
#include "small.h"

namespace owl {

// A grouping factor, and the columns whose coefficients vary between its groups.
struct Grouping : Factor {
  Table z;                   // its columns have a typical size of 1
  std::vector<Index> terms;  // runs of columns; effects of different runs are uncorrelated

  Index size() const { return z.cols(); }
};

// Prior weights and offsets are already folded in, as for LinearModel.
struct MixedData {
  Table x;
  Table y;                          // less a resistant fit that ignores the groups
  std::vector<Grouping> groupings;  // in order of falling size
  double resolution;                // a sigma below this is rounding error
  double step;                      // the interval to which y is rounded, or 0

  Index rows() const { return y.rows(); }

  // Of y, on each factor's first column.
  Polish polish() const {
    std::vector<Margin> margins(groupings.size());
    for (std::size_t k = 0; k < margins.size(); ++k)
      margins[k] = {&groupings[k], groupings[k].z.column().data()};
    return median_polish(y.column(), margins);
  }
};

}  // namespace owl

#endif
