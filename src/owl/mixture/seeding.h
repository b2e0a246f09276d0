#ifndef OWL_MIXTURE_SEEDING_H
#define OWL_MIXTURE_SEEDING_H

#include "../numeric/random.h"
#include "partition.h"

namespace owl {

// How distances between rows are measured. Each has data that defeat it.
enum class Metric : std::uint8_t {
  kScaled,    // each column over its typical spread
  kRaw,       // in the data's own units
  kWhitened,  // by the covariance of the central rows, which undoes a common factor such as size
};

// Rows in coordinates where that metric is Euclidean. `trim` is the share that may be outliers.
Matrix in_metric(const MatrixView& x, Metric metric, const Vector& scales, double trim,
                 const Context& context = {});

// Trimmed k-means from greedy k-means++ seeds. Plain k-means++ favours far rows; here the farthest
// `trim` of the rows are drawn no more often than the next, and add nothing to a seed's cost.
Partition trimmed_kmeans(const MatrixView& x, int k, double trim, Random& random);

// The same from random rows, which is enough for many small groups that will be merged.
Partition random_cells(const MatrixView& x, int k, double trim, Random& random);

// `size` random rows for each group, and the rest trimmed. It ignores distances.
Partition random_groups(Index rows, int k, Index size, Random& random);

}  // namespace owl

#endif
