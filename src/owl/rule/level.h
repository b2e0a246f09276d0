#ifndef OWL_RULE_LEVEL_H
#define OWL_RULE_LEVEL_H

#include "shape.h"

namespace owl {

struct LevelSettings {
  double eps;      // the share of the mass to lose
  bool automatic;  // whether the cut decides instead, with `eps` as the most
};

// The robustness weights of one level of a model, its rows or a factor's groups, when each unit is
// compared with its prediction from all the others.
class Level {
 public:
  Level(const RowMass& units, Index dimension, LevelSettings settings);

  bool is_plain() const { return settings_.eps == 0; }
  bool is_automatic() const { return settings_.automatic; }
  // Whether "auto" has taken any weight, which a shape might give back.
  bool may_restore() const { return settings_.automatic && kept() < 1; }
  const Vector& weights() const { return weights_; }
  double cut() const { return function_.cut; }
  const Trimming& trimming() const { return trimming_; }

  // Sets the weights to initial_weights().
  void start(const Vector& initial_squares);
  void set_weights(const Vector& initial) { weights_ = initial; }

  // Under "auto", the units keep at least their present weights, and all of it within this `cut`.
  void hold_weights(double cut);

  // Fits a shape to the units, and if it restores any, bounds their weights by it from now on.
  bool restore(const GivenRows& given, FittedRows fitted, const Context& context);
  const ResidualShape* shape() const { return least_.shape(); }
  Vector slope_shares() { return least_.slope_shares(weights_, squares); }

  // The share of the mass that has come back since the first such bound.
  double restored() const { return least_.shape() != nullptr ? kept() - plain_kept_ : 0; }

  // Ends the damping of the weights whose moves have turned back.
  void forget_moves();

  // Moves the cut, and the weights towards those of `squares`. Returns their root mean square move.
  double update();

  Vector squares;  // each unit's squared left-out residual
  double df = 0;   // of the scale that they are divided by

 private:
  double kept() const { return units_.mean(weights_.array()); }
  double target(Index unit, LeastWeights& least) const;  // the weight that it moves towards
  double kept_with(LeastWeights& least) const;
  void update_cut();
  double damp_weights();

  RowMass units_;
  LevelSettings settings_;
  WeightFunction function_;
  // The consistency factor never takes a lower threshold than this, at which clean units lose
  // `eps`. Otherwise a larger variance would lower the threshold, and so be corrected up again.
  double least_threshold_ = 0;
  Trimming trimming_;
  LeastWeights least_;
  double plain_kept_ = 1;
  int updates_ = 0;
  Vector weights_;
  Vector held_;               // empty, or those of hold_weights()
  Eigen::VectorXf dampings_;  // the share of its last move that each took, signed by its direction
};

// min(1, (edge / q)^2). A power falls slowly, so a poor first scale still leaves some weight.
Vector initial_weights(const Vector& squares, double dimension = 1);

}  // namespace owl

#endif
