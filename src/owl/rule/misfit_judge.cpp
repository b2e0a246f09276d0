#include "misfit_judge.h"

#include "../numeric/normal_scores.h"

namespace owl {
namespace {

double chi_square_score(double dimension, double value) {
  return gamma_score(dimension / 2, value / 2);
}

// The value above `least` at which a rising score reaches `cut`, by false position in its
// logarithm with the Illinois rule.
template <class Score>
double value_at(double cut, double least, double guess, const Score& score) {
  constexpr double kLogRange = 256;
  constexpr int kMostSteps = 100;
  constexpr double kTolerance = 1e-13;
  const auto excess = [&](double log_value) { return score(std::exp(log_value)) - cut; };
  const double floor = std::log(least);
  double a = std::log(std::max(guess, least));
  double at_a = excess(a);
  double b = a;
  double at_b = at_a;
  for (double stride = at_a < 0 ? 0.25 : -0.25; (at_a < 0) == (at_b < 0); stride *= 2) {
    a = b;
    at_a = at_b;
    b = std::clamp(a + stride, floor, floor + kLogRange);
    if (b == a) return std::exp(b);
    at_b = excess(b);
  }
  for (int step = 0; step < kMostSteps && std::abs(at_b) > kTolerance * (1 + std::abs(cut));
       ++step) {
    const double next =
        std::isfinite(at_b - at_a) ? b - at_b * (b - a) / (at_b - at_a) : (a + b) / 2;
    const double at_next = excess(next);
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

// Wilson and Hilferty's approximation to the chi-square with the normal score `cut`.
double rough_chi_square(double cut, double dimension) {
  const double variance = 2 / (9 * dimension);
  return dimension * std::pow(1 - variance + cut * std::sqrt(variance), 3);
}

double chi_square_at(double cut, double dimension) {
  return value_at(cut, dimension / 100, rough_chi_square(cut, dimension),
                  [&](double value) { return chi_square_score(dimension, value); });
}

// How many times further out the cut lies under the law's F than under a chi-square.
// The F places the cut. Beyond it, trust falls at the chi-square's rate: at the F's, a
// clump of outliers would keep enough weight to hide one another.
double widening(const MisfitLaw& law, double cut) {
  return misfit_at(cut, law.dimension, law.freedom) / chi_square_at(cut, law.dimension);
}

// The squared surprise of a row that had the weight `trust` in the fit.
double left_out_surprise(const MisfitLaw& law, double factor, double value, double trust) {
  const double room = 1 - trust * law.pull * (1 + value);
  const double scaled = value / (room * factor);
  if (!(room > 0 && scaled < kInfinity)) return kInfinity;
  // Within a standard deviation of the chi-square's mean, no cut can be reached.
  const double above = scaled - law.dimension;
  if (above < 0 || above * above < 2 * law.dimension) return 0;
  const double score = chi_square_score(law.dimension, scaled);
  return score * score;
}

// The more weight a row had, the more surprising its misfit is. So there is just one
// surprise that gives the weight which it assumes, and bisection finds it.
double consistent_surprise(const MisfitLaw& law, double factor, double value, double edge) {
  constexpr int kMostSteps = 60;
  constexpr double kTolerance = 1e-12;
  const auto image = [&](double surprise) {
    return left_out_surprise(law, factor, value, std::exp(std::min(edge - surprise, 0.0) / 2));
  };
  double high = image(edge);
  if (high <= edge) return high;
  double low = std::max(left_out_surprise(law, factor, value, 0), edge);
  // The image falls, so each point and its image enclose the answer.
  for (int step = 0; step < kMostSteps && high - low > kTolerance * low; ++step) {
    const double middle = step == 0 ? low : std::min((low + high) / 2, 2 * low);
    const double other = image(middle);
    low = std::max(low, std::min(middle, other));
    high = std::min(high, std::max(middle, other));
  }
  return low;
}

}  // namespace

double misfit_at(double cut, double dimension, double freedom) {
  return value_at(cut, dimension / 100, rough_chi_square(cut, dimension), [&](double value) {
    const double total = value + freedom;
    return beta_score(dimension / 2, freedom / 2, value / total, freedom / total);
  });
}

double equally_rare(double value, double own_dimension, double dimension) {
  constexpr double kBeyondDoubt = 1e8;  // where the dimension no longer matters
  constexpr double kNearlyZero = 1e-12;
  if (!(value < kBeyondDoubt)) return value;
  return chi_square_at(chi_square_score(own_dimension, std::max(value, kNearlyZero)), dimension);
}

Vector MisfitJudge::surprises(const Vector& theta, const Vector& /*loglik*/,
                              const Verdict& verdict) {
  last_ = misfits(theta, std::exp(verdict.spread[0]));
  std::vector<double> factors(last_.laws.size());
  std::transform(last_.laws.begin(), last_.laws.end(), factors.begin(), [&](const MisfitLaw& law) {
    return std::exp(verdict.spread[1]) * law.scale * widening(law, verdict.cut);
  });
  Vector squares(last_.values.size());
  for (Index i = 0; i < squares.size(); ++i) {
    const int group = last_.groups[i];
    squares[i] = consistent_surprise(last_.laws[group], factors[group], last_.values[i],
                                     verdict.cut * verdict.cut);
  }
  return squares;
}

void MisfitJudge::add_sums(const Vector& /*surprises*/, const Vector& trust,
                           const Vector& /*spread*/, TrustSums& sums) const {
  for (Index i = 0; i < trust.size(); ++i) {
    if (trust[i] == 0) continue;
    const MisfitLaw& law = last_.laws[last_.groups[i]];
    sums.first += trust[i] * last_.values[i];
    sums.second += trust[i] * law.mean;
    sums.third += trust[i] * law.dimension;
  }
}

Vector MisfitJudge::next_spread(const Verdict& verdict, const TrustSums& sums) const {
  // Wilson and Hilferty's chi-square at the score z, over its mean.
  const double variance = 2 / (9 * sums.third / sums.trust);
  const double kept = shrinkage(verdict.cut, tails(), [&](double z) {
    return std::pow(1 - variance + z * std::sqrt(variance), 3);
  });
  const double ratio = sums.second > 0 ? std::max(sums.first / sums.second, 1.0) : 1;
  return Eigen::Vector2d(std::log(sums.trust), std::log(ratio / kept));
}

Vector MisfitJudge::first_spread(const Vector& /*theta*/, const Vector& trust) {
  return Eigen::Vector2d(std::log(model_.mass().sum(trust.array())), 0);
}

}  // namespace owl
