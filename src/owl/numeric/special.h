#ifndef OWL_NUMERIC_SPECIAL_H
#define OWL_NUMERIC_SPECIAL_H

#include <algorithm>
#include <cmath>

#include "../types.h"

namespace owl {

// Special functions of x > 0: recurrence up to 12, then the asymptotic series.
// std::lgamma writes a global sign, which threads would race on.

// What Stirling's formula lacks of log_gamma(x), for x of 12 or more.
inline double stirling_remainder(double x) {
  const double r = 1 / (x * x);
  return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r * (1.0 / 1188))))) / x;
}

inline double log_gamma(double x) {
  double product = 1;
  for (; x < 12; ++x) product *= x;
  return (x - 0.5) * std::log(x) - x + kLogRootTwoPi + stirling_remainder(x) - std::log(product);
}

// A short sum of reciprocals, with one division in all.
struct Fraction {
  double numerator = 0;
  double denominator = 1;

  void add_inverse(double x) {
    numerator = numerator * x + denominator;
    denominator *= x;
  }
  double value() const { return numerator / denominator; }
};

// log(x) - digamma(x), which would cancel badly if computed so.
inline double log_minus_digamma(double x) {
  const double given = x;
  Fraction steps;
  for (; x < 12; ++x) steps.add_inverse(x);
  const double r = 1 / (x * x);
  const double series =
      1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r * (1.0 / 240 - r * (1.0 / 132))));
  return std::log(given / x) + steps.value() + 0.5 / x + r * series;
}

// trigamma(x) - 1 / x: minus the derivative of log_minus_digamma().
inline double trigamma_excess(double x) {
  Fraction steps;
  for (; x < 12; ++x) steps.add_inverse(x * x * (x + 1));
  const double r = 1 / (x * x);
  const double series = 1.0 / 6 - r * (1.0 / 30 - r * (1.0 / 42 - r * (1.0 / 30 - r * (5.0 / 66))));
  return steps.value() + r * (0.5 + series / x);
}

// The gamma density, times y, where y equals its mean; on the log scale. Its
// derivative is log_minus_digamma().
inline double gamma_log_peak(double shape) {
  if (shape >= 12) return 0.5 * std::log(shape) - kLogRootTwoPi - stirling_remainder(shape);
  return shape * (std::log(shape) - 1) - log_gamma(shape);
}

// The log-probability of a count under the Poisson of that mean.
inline double poisson_log_peak(double count) {
  return count > 0 ? gamma_log_peak(count) - std::log(count) : 0;
}

// Finite at 0, so that a count of 0 times it is 0.
inline double safe_log(double x) { return std::log(std::max(x, 1e-300)); }

// log(exp(a) + exp(b)), for a finite b. An `a` of NaN counts as -Inf.
inline double log_sum(double a, double b) {
  return a > -kInfinity ? std::max(a, b) + std::log1p(std::exp(-std::abs(a - b))) : b;
}

// Half the gamma deviance of an observation that is `ratio` times its mean.
inline double gamma_half_deviance(double ratio) {
  return std::isfinite(ratio) ? (ratio - 1) - std::log(ratio) : kInfinity;
}

// By deviance, since y log(mean) and log(y!) cancel for large counts.
inline double poisson_half_deviance(double y, double mean) {
  return y > 0 ? y * gamma_half_deviance(std::max(mean, 1e-300) / y) : mean;
}

// The log-probability of a count whose Poisson rate is gamma, of the given shape and mean.
inline double log_negative_binomial(double count, double shape, double mean) {
  const double rate = (count + shape) / (1 + shape / mean);
  const double own = count > 0 ? count * gamma_half_deviance(rate / count) : rate;
  return poisson_log_peak(count) + gamma_log_peak(shape) - gamma_log_peak(count + shape) - own -
         shape * gamma_half_deviance(rate / mean);
}

// The maximum-likelihood gamma shape, given the mean half deviance. The function
// inverted lies between 1 / (2 shape) and 1 / shape, so bisection is safe.
inline double gamma_shape(double half_deviance) {
  double low = 0.5 / half_deviance;
  double high = 1 / half_deviance;
  for (int halving = 0; halving < 53; ++halving) {
    const double middle = (low + high) / 2;
    (log_minus_digamma(middle) > half_deviance ? low : high) = middle;
  }
  return low;
}

// Wright's omega: the w with w + log(w) = x, by Fritsch's iteration from a rough guess.
inline double wright_omega(double x) {
  if (x < -37) return std::exp(x);
  if (x > 1e18) return x;
  double w = 0;
  if (x > 3) {
    w = x - std::log(x) * (1 - 1 / x);
  } else if (x > -1) {
    w = 0.5671 + x * (0.3619 + x * (0.0737 - x * 0.0035));
  } else {
    w = std::exp(x);
    w /= 1 + w;
  }
  for (double error = 1; std::abs(error) > 1e-4;) {
    const double residual = x - w - std::log(w);
    const double q = 2 * (1 + w) * (1 + w + 2 * residual / 3);
    error = residual / (1 + w) * (q - residual) / (q - 2 * residual);
    w *= 1 + error;
  }
  return w;
}

}  // namespace owl

#endif
