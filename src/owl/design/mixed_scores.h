#ifndef OWL_DESIGN_MIXED_SCORES_H
#define OWL_DESIGN_MIXED_SCORES_H

#include "mixed_equations.h"

namespace owl {

// What each unit of a level would say of that level's covariance if it had its full weight,
// while the others keep theirs. All is in units of sigma. A unit's term in the score of the
// covariance is (score score' - precision) / 2.
struct Evidence {
  Matrix scores;      // a column for each unit
  Matrix precisions;  // a column for each unit, which holds a matrix
  Vector misfits;
  Vector freedoms;  // the share of each unit that the fixed effects leave over
};

// For "ML", `restricted` is false, and the precisions are those given beta.
Evidence row_evidence(const Equations& equations, const Vector& trust, double sigma,
                      bool restricted);

// `covariance` is the factor's, and `noise` the variances of a typical group's own estimates.
Evidence group_evidence(const Equations& equations, Index factor, const Vector& trust,
                        const Small& covariance, const SmallVector& noise, double sigma,
                        bool restricted);

}  // namespace owl

#endif
