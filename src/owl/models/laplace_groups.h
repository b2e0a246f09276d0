#ifndef OWL_MODELS_LAPLACE_GROUPS_H
#define OWL_MODELS_LAPLACE_GROUPS_H

#include "laplace_rows.h"

namespace owl {

// The left-out residuals of a factor's groups in a generalised mixed model. The other groups
// predict the change d in a group's effects as a normal with the mean m and the covariance S. With
// D(d) the deviance of its own rows, over their overdispersion, its square is
//
//   the least of D(d) + (d - m)' S^-1 (d - m), less the least of D(d)
//
// For a normal response this is the square of group_scores(). That is a Wald statistic, which would
// fall to 0 as a group of equal outcomes lost its weight, and its effect left every bound.
class LaplaceGroups {
 public:
  LaplaceGroups(const LaplaceRegression& model, const LaplaceRows& rows, Index factor);

  Rows rows(Index group) const;

  // The information of a group's rows without its `effects`, over that with them. It is at most 1.
  double information_share(Index group, const VectorView& effects, const Vector& weights) const;

  // Follows the model's fit() with the rows' `weights`, which are their own times their `shares`.
  // The others are as for group_scores().
  double square(Index group, const Vector& weights, const Vector& shares, const Small& covariance,
                const Vector& noise) const;

 private:
  struct Members;

  Members members(Index group, const Vector& weights, const Vector& shares) const;
  void correct_for_continuity(Members& own, const Small& centre) const;
  double least_deviance(const Members& own, const Small& centre, const Small& precision) const;

  const LaplaceRegression& model_;
  const LaplaceRows& rows_;
  Index factor_;
  Rows order_;   // of the rows, group by group
  Rows firsts_;  // of each group in that order, and the number of rows
};

}  // namespace owl

#endif
