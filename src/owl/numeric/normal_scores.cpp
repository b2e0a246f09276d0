#include "normal_scores.h"

#include "special.h"

namespace owl {
namespace {

// `deviance` is twice a log-likelihood ratio, and `wald` the matching linear statistic.
double adjusted_root(double deviance, double wald) {
  constexpr double kCentre = 1e-6;  // nearer, the adjustment is lost to rounding
  if (!(deviance > kCentre)) return std::isnan(deviance) ? kInfinity : 0;
  const double root = std::copysign(std::sqrt(deviance), wald);
  const double adjustment = std::log(wald / root) / root;
  return std::isfinite(adjustment) ? root + adjustment : root;
}

// count * log(count / expected), plus a part that cancels over the cells of a table.
double cell(double count, double expected) { return count * gamma_half_deviance(expected / count); }

// The score of the chance that a beta(y, rest) lies below a beta(a, b).
double table_score(double y, double rest, double a, double b) {
  const double trials = y + rest;
  const double total = trials + a + b;
  const double chance = (y + a) / total;
  const double complement = (rest + b) / total;
  const double half_deviance = cell(y, trials * chance) + cell(rest, trials * complement) +
                               cell(a, (a + b) * chance) + cell(b, (a + b) * complement);
  const double precision = total * chance * complement * (1 / y + 1 / rest) * (1 / a + 1 / b);
  return adjusted_root(2 * half_deviance, (rest * a - y * b) / total * std::sqrt(precision));
}

// The value above `least` at which a rising score reaches `z`, by false position in its
// logarithm with the Illinois rule.
template <class Score>
double value_at(double z, double least, double guess, const Score& score) {
  constexpr double kLogRange = 256;
  constexpr int kMostSteps = 100;
  constexpr double kTolerance = 1e-13;
  const auto gap = [&](double log_value) { return score(std::exp(log_value)) - z; };
  const double floor = std::log(least);
  double a = std::log(std::max(guess, least));
  double at_a = gap(a);
  double b = a;
  double at_b = at_a;
  for (double stride = at_a < 0 ? 0.25 : -0.25; (at_a < 0) == (at_b < 0); stride *= 2) {
    a = b;
    at_a = at_b;
    b = std::clamp(a + stride, floor, floor + kLogRange);
    if (b == a) return std::exp(b);
    at_b = gap(b);
  }
  for (int step = 0; step < kMostSteps && std::abs(at_b) > kTolerance * (1 + std::abs(z)); ++step) {
    const double next =
        std::isfinite(at_b - at_a) ? b - at_b * (b - a) / (at_b - at_a) : (a + b) / 2;
    const double at_next = gap(next);
    if ((at_next < 0) == (at_b < 0)) {
      at_a /= 2;
    } else {
      a = b;
      at_a = at_b;
    }
    b = next;
    at_b = at_next;
  }
  return std::exp(b);
}

// Wilson and Hilferty's approximation to the chi-square with the normal score `z`.
double rough_chi_square(double z, double dimension) {
  const double variance = 2 / (9 * dimension);
  return dimension * std::pow(1 - variance + z * std::sqrt(variance), 3);
}

}  // namespace

NormalTail normal_tail(double z) {
  constexpr double kUnderflow = 30;
  const double log_density = -z * z / 2 - kLogRootTwoPi;
  if (z < kUnderflow) {
    const double tail = std::erfc(z / std::sqrt(2.0)) / 2;
    return {std::log(tail), std::exp(log_density) / tail};
  }
  const double hazard = z + 1 / (z + 2 / (z + 3 / (z + 4 / z)));  // Laplace's continued fraction
  return {log_density - std::log(hazard), hazard};
}

// Abramowitz and Stegun's 26.2.23, and one step of Newton's method.
double tail_score(double log_probability) {
  constexpr double kBeyondCorrection = 1e7;
  if (log_probability >= 0) return -kInfinity;
  if (log_probability > std::log(0.6)) return -tail_score(std::log(-std::expm1(log_probability)));
  const double t = std::sqrt(-2 * log_probability);
  if (!(t < kBeyondCorrection)) return t;
  const double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                           (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  const NormalTail own = normal_tail(z);
  return z + (own.log_probability - log_probability) / own.hazard;
}

double gamma_score(double shape, double x) {
  return adjusted_root(2 * cell(shape, x), (x - shape) / std::sqrt(shape));
}

double beta_score(double a, double b, double x, double complement) {
  const double half_deviance = cell(a, (a + b) * x) + cell(b, (a + b) * complement);
  return adjusted_root(2 * half_deviance, (x * b - complement * a) * std::sqrt(1 / a + 1 / b));
}

double chi_square_score(double dimension, double value) {
  return gamma_score(dimension / 2, value / 2);
}

double chi_square_quantile(double z, double dimension) {
  return value_at(z, dimension / 100, rough_chi_square(z, dimension),
                  [&](double value) { return chi_square_score(dimension, value); });
}

double scaled_f_quantile(double z, double dimension, double df) {
  return value_at(z, dimension / 100, rough_chi_square(z, dimension), [&](double value) {
    const double total = value + df;
    return beta_score(dimension / 2, df / 2, value / total, df / total);
  });
}

double equally_rare(double value, double own_dimension, double dimension) {
  constexpr double kBeyondDoubt = 1e8;  // where the dimension no longer matters
  constexpr double kNearlyZero = 1e-12;
  if (!(value < kBeyondDoubt)) return value;
  return chi_square_quantile(chi_square_score(own_dimension, std::max(value, kNearlyZero)),
                             dimension);
}

// A count is y or more when the y-th event of a Poisson process comes before the
// row's own rate, which has a gamma distribution.
double count_score(double count, double mean, double overdispersion) {
  const double odds = mean * overdispersion;
  const auto reaches = [&](double y) {
    return beta_score(y, 1 / overdispersion, odds / (1 + odds), 1 / (1 + odds));
  };
  // Counts need not be whole. One below 1 is its own unit, which gives about Markov's bound.
  if (count > mean && count < 1) return count_score(1, mean / count, overdispersion);
  if (count > mean) return std::max(-reaches(count), 0.0);
  return std::max(reaches(count + 1), 0.0);
}

double count_deviance_residual(double count, double mean, double overdispersion) {
  const double shape = 1 / overdispersion;
  const double rate = (count + shape) / (1 + shape / mean);
  const double half_deviance =
      (count > 0 ? cell(count, rate) : rate) + cell(shape, shape * rate / mean);
  return std::copysign(std::sqrt(2 * std::max(half_deviance, 0.0)), count - mean);
}

double proportion_score(double successes, double trials, double chance, double correlation) {
  const double sum = 1 / correlation - 1;
  const bool many = successes > trials * chance;
  const double y = many ? successes : trials - successes;
  const double own = many ? chance : 1 - chance;
  if (y < 1) return 0;
  if (own == 0) return kInfinity;
  return std::max(-table_score(y, trials - y + 1, sum * own, sum * (1 - own)), 0.0);
}

}  // namespace owl
