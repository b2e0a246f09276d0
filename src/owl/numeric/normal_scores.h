// Normal scores of tail probabilities, by Barndorff-Nielsen's saddlepoint formula.
// It is smooth in every argument and cannot underflow, and its relative error in
// the probability stays small however far out the tail is.
#ifndef OWL_NUMERIC_NORMAL_SCORES_H
#define OWL_NUMERIC_NORMAL_SCORES_H

#include "../types.h"

namespace owl {

// The log of the standard normal's upper tail, and its hazard. These two are exact.
struct NormalTail {
  double log_probability;
  double hazard;
};
NormalTail normal_tail(double z);

// The z whose upper tail has this log-probability.
double tail_score(double log_probability);

// The normal scores of lower-tail probabilities: qnorm(pgamma(x, shape)) and
// qnorm(pbeta(x, a, b)), given x and 1 - x.
double gamma_score(double shape, double x);
double beta_score(double a, double b, double x, double complement);
double chi_square_score(double dimension, double value);

// The quantiles of chi-square, and of dimension * F(dimension, df), whose normal score is `z`.
double chi_square_quantile(double z, double dimension);
double scaled_f_quantile(double z, double dimension, double df);

// The chi-square in `dimension` whose tail is as small as that of `value` in `own_dimension`.
double equally_rare(double value, double own_dimension, double dimension);

// How far a count lies in either tail of a negative binomial whose variance is
// mean + overdispersion * mean^2, as a normal score; 0 in the middle.
double count_score(double count, double mean, double overdispersion);

// The signed root of its deviance.
double count_deviance_residual(double count, double mean, double overdispersion);

// As count_score(), for a beta-binomial whose trials have the given correlation.
double proportion_score(double successes, double trials, double chance, double correlation);

}  // namespace owl

#endif
