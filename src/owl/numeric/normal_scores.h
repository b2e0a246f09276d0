// Normal scores of tail probabilities, by Barndorff-Nielsen's saddlepoint formula.
// It is smooth in every argument and cannot underflow, and its relative error in
// the probability stays small however far out the tail is.
#ifndef OWL_NUMERIC_NORMAL_SCORES_H
#define OWL_NUMERIC_NORMAL_SCORES_H

#include "../types.h"

namespace owl {

// The normal scores of lower-tail probabilities: qnorm(pgamma(x, shape)) and
// qnorm(pbeta(x, a, b)), given x and 1 - x.
double gamma_score(double shape, double x);
double beta_score(double a, double b, double x, double complement);

// How far a count lies in either tail of a negative binomial whose variance is
// mean + excess * mean^2; 0 in the middle. The count need not be whole.
double count_score(double count, double mean, double excess);

// The same for a beta-binomial whose trials have the correlation `excess`.
double proportion_score(double successes, double trials, double chance, double excess);

}  // namespace owl

#endif
