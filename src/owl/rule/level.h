#ifndef OWL_RULE_LEVEL_H
#define OWL_RULE_LEVEL_H

#include "../fit/loop.h"
#include "trust.h"

namespace owl {

// The weights of one level of a model: its rows, or a factor's groups. Each unit has a
// misfit to its prediction from all the others, which is chi-square if it is clean. Its trust is
//
//   min(1, exp((threshold - misfit) / 2))
class Level {
 public:
  // `eps` is the share of the mass to lose. If `by_rule`, it is only the most.
  Level(const RowMass& units, Index dimension, double eps, bool by_rule);

  bool is_plain() const { return eps_ == 0; }
  const Vector& trust() const { return trust_; }
  double cut() const { return cut_; }

  // For the start. Trust falls as a power of the misfit, from well inside the clean range, so
  // that a wrongly scaled misfit still leaves some.
  void open(const Vector& misfits);

  // Moves the trust towards what the misfits give, and returns the root mean square of the move.
  // Their scale has `freedom` degrees of freedom.
  double weigh(const Vector& misfits, double freedom);

  // The share of their mean misfit that clean units keep under the weights.
  double kept() const;

  // The variance of a weighted mean of clean units, over that which fixed weights would give.
  double inflation() const;

 private:
  template <class Function>
  double clean_mean(const Function& f) const;
  double clean_trust() const;
  double ruled_threshold(const Vector& misfits, double freedom);

  RowMass units_;
  double dimension_;
  double eps_;
  bool by_rule_;
  double cut_ = kFirstCut;
  double threshold_ = kInfinity;
  // Clean units are taken to be trimmed here if the threshold is lower. At a given eps, a larger
  // variance would else lower the threshold, and so be corrected upwards again.
  double least_trimming_ = 0;
  int steps_ = 0;
  Vector trust_;
  Eigen::VectorXf strides_;  // the share of its move that each took, signed by its direction
};

// The stopping rule for steps that weigh levels, and measure their moves in standard errors. Each
// weight settles in its own time, so among many rows some always move. Unless the fit is `plain`,
// the tolerance therefore grows with the rows.
Stopping in_standard_errors(Stopping stopping, double rows, bool plain);

}  // namespace owl

#endif
