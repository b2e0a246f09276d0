#ifndef OWL_RULE_MISFIT_JUDGE_H
#define OWL_RULE_MISFIT_JUDGE_H

#include "judge.h"

namespace owl {

// What a model expects of a misfit, such as a squared Mahalanobis distance. That of
// a new row is about scale * dimension * F(dimension, freedom).
struct MisfitLaw {
  double scale;
  double dimension;
  double freedom;
  double mean;  // among the rows that were fitted
  // Left out of the fit, a row of weight w would have value / (1 - w * pull * (1 + value)).
  double pull;
};

// The value of dimension * F(dimension, freedom) whose upper tail has the normal score `cut`.
double misfit_at(double cut, double dimension, double freedom);

// The chi-square in `dimension` whose tail is as small as that of `value` in `own_dimension`.
double equally_rare(double value, double own_dimension, double dimension);

struct Misfits {
  Vector values;
  Eigen::VectorXi groups;  // each row's law
  std::vector<MisfitLaw> laws;
};

// Judges each row by the upper tail of its misfit to the other rows. The spread is the
// log of the trusted rows, and the log of a factor on all misfits.
class MisfitJudge : public Judge {
 public:
  using Judge::Judge;

  Vector surprises(const Vector& theta, const Vector& loglik, const Verdict& verdict) final;
  int tails() const final { return 1; }
  void add_sums(const Vector& surprises, const Vector& trust, const Vector& spread,
                TrustSums& sums) const final;
  Vector next_spread(const Verdict& verdict, const TrustSums& sums) const final;
  Vector first_spread(const Vector& theta, const Vector& trust) final;

 protected:
  // theta was fitted to `trusted` rows' worth of weight.
  virtual Misfits misfits(const Vector& theta, double trusted) = 0;

 private:
  Misfits last_;
};

}  // namespace owl

#endif
