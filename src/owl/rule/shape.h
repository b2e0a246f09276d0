// The second stage of eps = "auto". Real residuals fan out, are skewed and pile up on one value,
// and the plain reference takes all of that for outliers. So a ShapeFamily is fitted to the
// residuals of the plain rule's fit, and gives each row a least weight:
//
//   least weight = sum over shapes of (the evidence for it) * (the row's weight under it)
//
// The rule then goes on with these bounds. The shape removes no row that the plain rule trusts, so
// it needs none of the plain reference's guards, and without evidence the fit is the plain rule's.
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
  double presence = 0;  // from 0, to 1 if it sets no scale
  double strength = 0;  // from 0 for a value that is judged like any other, to 1 if it is not
  double scale = 1;     // of its rows' residuals
};

struct BlendedShape {
  ShapeParameters parameters;
  double share = 0;
};

struct ResidualShape {
  // The plain rule's fit to the rows beside any pile, which gives any rows their FittedRows.
  Vector theta;
  Vector scale;

  Rows covariates;                 // 0 for the fitted values or their square, and j for a column
  std::vector<RankScores> scores;  // of each
  Pile pile;
  // One for each ShapeTerms. The first stands in for the plain reference beside a pile.
  std::array<BlendedShape, 3> blend;
};

// ---- A row as a shape sees it

bool has_counts(const FittedRows& rows);
const ShapeFamily& family_of(const FittedRows& rows);

// `which` is as in ResidualShape::covariates.
double covariate(const GivenRows& data, const FittedRows& rows, Index which, Index row);

// Finite, and small enough for its powers to be.
double bounded_residual(const FittedRows& rows, Index row);
ShapeRow shape_row(const FittedRows& rows, const Pile& pile, Index row);

// ---- Least weights

struct LeastWeight {
  double weight = 0;
  double elasticity = 0;  // -d log(weight) / d log|residual|
  double square = 0;      // for keep_far()
};

LeastWeight least_weight(const ResidualShape& shape, const GivenRows& data, const FittedRows& rows,
                         Index row);

// Each row's least weight under a shape. Few rows are asked for, so each is found when it is.
class LeastWeights {
 public:
  // All 0.
  LeastWeights() = default;
  LeastWeights(ResidualShape shape, GivenRows data, FittedRows rows);

  double operator[](Index row);

  // Restored rows widen the plain reference, which could then take back a gross error, above all on
  // the short side. So a row that is far under both the first fit and the shape stays as far.
  void keep_far(Vector& squares);

  // The bounds for Model::pooled(), which has `size` rows.
  LeastWeights among(const Rows& kept, Index size);

  // Null if there is none.
  const ResidualShape* shape() const { return parts_ ? &parts_->shape : nullptr; }

  // For the sandwich: how fast each of the robustness `weights` falls with its row's residual, as a
  // share of the plain rule's rate at these `squares`. It is 1 unless the bound holds the weight.
  Vector slope_shares(const Vector& weights, const Vector& squares);

 private:
  struct Parts {
    ResidualShape shape;
    GivenRows data;
    FittedRows rows;
  };

  const LeastWeight& find(Index row);

  std::optional<Parts> parts_;
  std::vector<LeastWeight> found_;
  std::vector<int> places_;  // of each row in `found_`, or -1
  Rows far_;                 // under the first fit
};

}  // namespace owl

#endif
