// How noisy a sandwich covariance is, under the model's own variances. For one contrast this gives
// Bell and McCaffrey's (2002) degrees of freedom, and for several Pustejovsky and Tipton's (2018).
#ifndef OWL_INFERENCE_HOTELLING_H
#define OWL_INFERENCE_HOTELLING_H

#include "../numeric/parallel.h"
#include "../table.h"

namespace owl {

// The influential units of a sandwich: rows or clusters. Coordinates are such that all units'
// information adds up to the identity. Units that are left out count as free of noise and of bias.
struct SandwichUnits {
  Table roots;   // a unit's rows here are orthogonal, and their crossproduct is its information
  Rows firsts;   // where each unit's rows begin, and then their number
  double power;  // of one less the leverage, by which scores are divided
};

// The covariance of some contrasts is about a Wishart matrix with `df`, over `df`. Its bias
// multiplies their Wald statistic by `inflation`.
struct Wishart {
  double df;
  double inflation;
};

// `contrasts` has orthonormal columns.
Wishart wishart_approximation(const SandwichUnits& units, const MatrixView& contrasts);

}  // namespace owl

#endif
