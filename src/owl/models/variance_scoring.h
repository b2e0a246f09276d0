#ifndef OWL_MODELS_VARIANCE_SCORING_H
#define OWL_MODELS_VARIANCE_SCORING_H

#include "../design/mixed_scores.h"
#include "../rule/level.h"

namespace owl {

// The covariance of each factor's effects, and sigma^2, in the data's units.
struct Variances {
  std::vector<Small> factors;
  double residual = 1;
  Vector rows{};  // the coefficients of RowVariances
};

// A model for the rows' variances: their logarithms are that of sigma^2 plus `z` times some
// coefficients. The columns of `z` have a mean of 0, and there may be none.
struct RowVariances {
  const Table& z;
  const WorkingRows& working;  // its information is sigma^2 over each row's variance
  const Vector& weights;       // of the design's last solve(); the level's may have moved since
  double squares;              // the weighted residual sum of squares
};

// The two sums over a factor's groups whose difference is twice the score of its covariance.
struct GroupSums {
  Matrix observed;
  Matrix expected;

  GroupSums(const UnitScores& units, const Level& level);
};

// Fisher scoring for the weighted REML or ML equations, by average information (Gilmour, Thompson
// and Cullis 1995). Its coordinates are those of cone.h, for each term's covariance relative to the
// total variance of a typical group's own estimates. sigma^2 comes after those, as the rows do
// among the levels, and then any coefficients of the rows' log variances.
class Scoring {
 public:
  // `noises` are as for group_scores(), and without `rows` there is no sigma^2 to estimate.
  Scoring(const RandomEffects& design, const Variances& variances,
          const std::vector<Vector>& noises, const std::vector<Level>& levels,
          const std::vector<UnitScores>& scores, const std::optional<RowVariances>& rows);

  // Newton's step, shortened so that no variance falls too far. Nothing if there is none.
  Vector step() const;
  Variances after(const Vector& step) const;

  // The information that steps use, which is regularised, and that which the data show.
  const Matrix& information() const { return information_; }
  const Matrix& average_information() const { return average_; }

  // For each coordinate, the derivative of RX cov(beta) RX' / sigma^2 with RX held fixed.
  std::vector<Matrix> covariance_slopes() const;

 private:
  struct Direction {
    Index factor;
    Small change;  // in its covariance, in units of the residual variance
  };

  void add_directions(Index factor, const Vector& noise);
  Matrix score_factor(Index factor, const UnitScores& units, Matrix& variates);

  Index row_coefficients() const { return rows_ ? rows_->z.cols() : 0; }
  void add_row_variances(const RowVariances& rows, const UnitScores& units, const Matrix& variates,
                         double rescaling, const Vector& shrinkage);

  Small inverse_lambda(Index factor, Index group) const;

  const RandomEffects& design_;
  const Variances& variances_;
  const std::vector<Level>& levels_;
  std::optional<RowVariances> rows_;
  std::vector<Direction> directions_;
  std::vector<Index> orders_;
  std::vector<double> start_;
  Vector score_;
  Matrix average_;
  Matrix information_;
};

}  // namespace owl

#endif
