// Splits and merges: the large steps that EM cannot take.
#ifndef OWL_MIXTURE_MOVES_H
#define OWL_MIXTURE_MOVES_H

#include "../numeric/random.h"
#include "partition.h"

namespace owl {

// The most promising partitions into `groups` that are one split, one merge, or one of each away
// from `partition`. `scales` and `dense` are as for Scatters.
std::vector<Partition> nearby_partitions(const MatrixView& x, const Partition& partition,
                                         int groups, const Vector& scales, bool dense,
                                         Random& random);

}  // namespace owl

#endif
