#ifndef OWL_MODELS_VARIANCE_SCORING_H
#define OWL_MODELS_VARIANCE_SCORING_H

#include "../design/mixed_scores.h"
#include "../rule/level.h"

namespace owl {

// The covariance of each factor's effects, in the data's units.
struct Variances {
  std::vector<Small> factors;
  double residual = 1;
};

// Fisher scoring for the weighted equations of the variances, by average information. Its
// coordinates are those of cone.h, for each term's covariance over that of a typical group's own
// estimates. The residual variance comes last, and so do the rows among the levels.
class Scoring {
 public:
  // `noises` are as for group_evidence().
  Scoring(const MixedData& data, const Equations& equations, const Variances& variances,
          const std::vector<SmallVector>& noises, const std::vector<Level>& levels,
          const std::vector<Evidence>& evidence);

  // Newton's step, shortened so that no variance falls too far. Nothing if there is none.
  Vector step() const;
  Variances after(const Vector& step) const;

  // The information that steps use, and that which the data show.
  const Matrix& information() const { return information_; }
  const Matrix& average_information() const { return average_; }

  // For each coordinate, the slope of beta's covariance, whitened by Equations::information.
  std::vector<Matrix> covariance_slopes() const;

 private:
  struct Direction {
    Index factor;
    Small change;  // in its covariance, in units of the residual variance
  };

  void add_directions(Index factor, const SmallVector& noise);
  Matrix score_factor(Index factor, const Evidence& evidence, Matrix& variates);

  Small inverse_root(Index factor, Index group) const;

  const MixedData& data_;
  const Equations& equations_;
  const Variances& variances_;
  const std::vector<Level>& levels_;
  std::vector<Direction> directions_;
  std::vector<Index> orders_;
  std::vector<double> start_;
  Vector score_;
  Matrix average_;
  Matrix information_;
};

}  // namespace owl

#endif
