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

}  // namespace

double gamma_score(double shape, double x) {
  return adjusted_root(2 * cell(shape, x), (x - shape) / std::sqrt(shape));
}

double beta_score(double a, double b, double x, double complement) {
  const double half_deviance = cell(a, (a + b) * x) + cell(b, (a + b) * complement);
  return adjusted_root(2 * half_deviance, (x * b - complement * a) * std::sqrt(1 / a + 1 / b));
}

// A count is y or more when the y-th event of a Poisson process comes before the
// row's own rate, which has a gamma distribution.
double count_score(double count, double mean, double excess) {
  const double odds = mean * excess;
  const auto reaches = [&](double y) {
    return beta_score(y, 1 / excess, odds / (1 + odds), 1 / (1 + odds));
  };
  // A count below 1 can be no surprise for its size.
  if (count > mean) return count < 1 ? 0 : std::max(-reaches(count), 0.0);
  return std::max(reaches(count + 1), 0.0);
}

double proportion_score(double successes, double trials, double chance, double excess) {
  const double sum = 1 / excess - 1;
  const bool many = successes > trials * chance;
  const double y = many ? successes : trials - successes;
  const double own = many ? chance : 1 - chance;
  if (y < 1) return 0;
  return std::max(-table_score(y, trials - y + 1, sum * own, sum * (1 - own)), 0.0);
}

}  // namespace owl
