#ifndef OWL_RULE_LEVEL_H
#define OWL_RULE_LEVEL_H

#include "../numeric/row_mass.h"
#include "weight_function.h"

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
  const Vector& weights() const { return weights_; }
  double cut() const { return function_.cut; }
  const Trimming& trimming() const { return trimming_; }

  // Sets the weights to initial_weights().
  void start(const Vector& initial_squares);

  // Moves the cut, and the weights towards those of `squares`. Returns their root mean square move.
  double update();

  Vector squares;  // each unit's squared left-out residual
  double df = 0;   // of the scale that they are divided by

 private:
  void update_cut();
  double damp_weights();

  RowMass units_;
  LevelSettings settings_;
  WeightFunction function_;
  // The consistency factor never takes a lower threshold than this, at which clean units lose
  // `eps`. Otherwise a larger variance would lower the threshold, and so be corrected up again.
  double least_threshold_ = 0;
  Trimming trimming_;
  int updates_ = 0;
  Vector weights_;
  Eigen::VectorXf dampings_;  // the share of its last move that each took, signed by its direction
};

// min(1, (edge / q)^2). A power falls slowly, so a poor first scale still leaves some weight.
Vector initial_weights(const Vector& squares, double dimension = 1);

}  // namespace owl

#endif
