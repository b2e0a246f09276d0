#ifndef OWL_MIXTURE_SEEDING_H
#define OWL_MIXTURE_SEEDING_H

#include "../random.h"
#include "../types.h"

namespace owl {

struct Partition {
  Eigen::VectorXi labels;
  Vector kept;     // 1, or 0 for a trimmed row
  Matrix centres;  // a column per group
};

// Trimmed k-means from greedy k-means++ seeds, with columns multiplied by
// `factors`. Plain k-means++ favours far rows; here the farthest `trim` of the
// rows are drawn no more often than the next, and add nothing to a seed's cost.
Partition trimmed_kmeans(const MatrixView& x, Index k, const Vector& factors, double trim,
                         Random& random);

// `size` random rows for each group, and the rest trimmed. It ignores distances,
// and so finds groups that no axis-aligned metric separates.
Partition random_groups(const MatrixView& x, Index k, Index size, Random& random);

}  // namespace owl

#endif
