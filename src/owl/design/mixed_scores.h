#ifndef OWL_DESIGN_MIXED_SCORES_H
#define OWL_DESIGN_MIXED_SCORES_H

#include "random_effects.h"

namespace owl {

// Each unit's terms in the REML or ML score of its level's covariance, if it had its full weight
// while the others keep theirs. They are in units of sigma. The score is the weighted sum of
//
//   (score score' - precision) / 2
//
// For the rows, a unit's `score` and `precision` are its entries of P y and of the diagonal of P,
// with P as in Harville (1977). For a factor they are its entries of Z' P y and its block of Z' P
// Z. Under Laplace's approximation a group's score is that of its conditional mean, and its
// precision has the square of what the mode's score exceeds that by.
struct UnitScores {
  Matrix scores;      // a column for each unit
  Matrix precisions;  // a column for each unit, which holds a matrix
  Vector squares;     // score' precision^-1 score: the squared left-out residual
  Vector df;          // the share of a degree of freedom that the fit leaves to each unit
};

// A row's terms are for its variance as a multiple of 1 / its information.
// For ML, `restricted` is false, and the precisions are those given beta.
UnitScores row_scores(const RandomEffects& design, const LeftOutRows& rows,
                      const LeftOutPredictions& others, double sigma, bool restricted);

// `covariance` is the factor's, and `noise` the sampling variances of a typical group's own
// least-squares estimates.
UnitScores group_scores(const RandomEffects& design, Index factor, const Vector& weights,
                        const Small& covariance, const Vector& noise, double sigma,
                        bool restricted);

}  // namespace owl

#endif
