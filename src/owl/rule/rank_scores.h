#ifndef OWL_RULE_RANK_SCORES_H
#define OWL_RULE_RANK_SCORES_H

#include "../types.h"

namespace owl {

// The normal score of a value's rank, interpolated between quantiles and constant beyond the
// outermost. It is bounded, so that a far predictor cannot give its own row a large spread.
struct RankScores {
  Vector knots;   // the quantiles, in order
  Vector scores;  // at each; tied quantiles share theirs

  // The scores have a mean of 0 over these values. There are no knots if nearly all are equal.
  static RankScores of(const Vector& values, const Vector& mass);

  // The squares of these scores, likewise bounded and centred.
  RankScores squared(const Vector& values, const Vector& mass) const;

  double operator()(double value) const;
};

}  // namespace owl

#endif
