// The second stage of eps = "auto". Real residuals fan out, are skewed and pile up on one value,
// and the plain reference takes all of that for outliers. So a ShapeFamily is fitted to the
// residuals of the plain rule's fit, and gives each row a least weight:
//
//   least weight = (the evidence for the shape) * (the row's weight under the shape)
//
// The rule then goes on with these bounds. The shape restores rows and never removes one, so it
// needs none of the plain reference's guards, and without evidence the fit is the plain rule's.
#ifndef OWL_RULE_SHAPE_H
#define OWL_RULE_SHAPE_H

#include "../fit/fitted_rows.h"
#include "../numeric/row_mass.h"
#include "rank_scores.h"
#include "shape_family.h"

namespace owl {

// The most frequent response, or for counts 0.
struct Pile {
  double value = 0;
  double strength = 0;  // from 0 for a value like any other, to 1 for a part of the outcome
  double scale = 1;     // of its rows' residuals
};

struct ResidualShape {
  // Where the plain rule ended, which gives any rows their FittedRows.
  Vector theta;
  Vector scale;

  Rows covariates;  // 0 for the fitted values, again for their square, and j for a column
  std::vector<RankScores> scores;  // of each
  Pile pile;
  ShapeParameters shaped;
  ShapeParameters plain;  // its rival, which stands in for the plain reference beside a pile
  double evidence = 0;    // the share that `shaped` has in the blend of the two
};

// Nothing if it would add to no row's robustness weight in `weights`. It does not depend on the
// order of the rows. `theta` and `scale` are left to the caller.
std::optional<ResidualShape> fit_shape(const GivenRows& data, const FittedRows& rows,
                                       const Vector& weights, const RowMass& mass,
                                       const Context& context);

// Each row's least weight under a shape. Few rows are asked for, so each is found when it is.
class LeastWeights {
 public:
  // All 0.
  LeastWeights() = default;
  LeastWeights(ResidualShape shape, GivenRows data, FittedRows rows);

  double operator[](Index row);

  // Null if there is none.
  const ResidualShape* shape() const { return parts_ ? &parts_->shape : nullptr; }

  // For the sandwich: how fast each of the robustness `weights` falls with its row's residual, as a
  // share of the plain rule's rate at these `squares`. It is 1 unless the bound holds the weight.
  Vector slope_shares(const Vector& weights, const Vector& squares) const;

 private:
  struct Parts {
    ResidualShape shape;
    GivenRows data;
    FittedRows rows;
  };

  std::optional<Parts> parts_;
  Vector found_;  // NaN until then
};

}  // namespace owl

#endif
