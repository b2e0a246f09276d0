#include "count_judge.h"

#include <map>

#include "../numeric/normal_scores.h"
#include "../numeric/special.h"

namespace owl {
namespace {

// The variance is base + excess * growth: for counts, mean + excess * mean^2.
struct Variance {
  double base;
  double growth;

  double at(double excess) const { return base + excess * growth; }
};

// Each count's log-probability among all the counts, in bins that double in width. As
// a background, this suits both wild counts and ordinary ones with wild predictors.
Vector log_frequencies(const Vector& counts, const RowMass& mass) {
  std::map<int, double> tallies;
  for (Index i = 0; i < counts.size(); ++i) tallies[std::ilogb(counts[i] + 1)] += mass[i];
  return counts.unaryExpr([&](double count) {
    const int bin = std::ilogb(count + 1);
    return std::log(tallies.at(bin) / mass.total()) - bin * std::log(2.0);
  });
}

// The spread is log(excess), and the log of a typical row's variance.
class CountJudge final : public Judge {
 public:
  CountJudge(Model& model, CountRows rows) : Judge(model), rows_(std::move(rows)) {}

  Vector surprises(const Vector& theta, const Vector& /*loglik*/, const Verdict& verdict) override {
    const double excess = excess_in(verdict.spread);
    means_ = rows_.means(theta);
    Vector squares(means_.size());
    for (Index i = 0; i < squares.size(); ++i) {
      squares[i] = surprise(i, means_[i], excess, verdict.spread[1]);
    }
    return squares;
  }

  int tails() const override { return 1; }

  // The normal equation of squared residuals on their variance. Rows of small mean say
  // little of the excess, and count for little, where Pearson's statistic would follow them.
  void add_sums(const Vector& /*surprises*/, const Vector& trust, const Vector& spread,
                TrustSums& sums) const override {
    const double excess = excess_in(spread);
    for (Index i = 0; i < trust.size(); ++i) {
      const Variance parts = variance(i, means_[i]);
      const double total = parts.at(excess);
      if (trust[i] == 0 || !(parts.growth > 0 && total < kInfinity)) continue;
      const double residual = rows_.counts[i] - means_[i];
      const double share = parts.growth / total;
      // A count's share fades with its mean. A proportion's must be made to, near 0 and 1.
      const double events = parts.base * (parts.base / total);
      const double say = trust[i] * share * (bounded() ? events / (1 + events) : 1);
      sums.first += say * residual * (residual / total);
      sums.second += say;
      sums.third += say * share;
    }
  }

  Vector next_spread(const Verdict& verdict, const TrustSums& sums) const override {
    const double kept = shrinkage(verdict.cut, tails(), [](double z) { return z * z; });
    const double free = std::max(sums.trust - static_cast<double>(rows_.spent), 1.0) / sums.trust;
    const double margin = 1 + 2 / (free * sums.trust);  // as a t has more variance than a normal
    const double step = (margin * sums.first / (kept * free) - sums.second) / sums.third;
    const double excess = excess_in(verdict.spread) + (std::isfinite(step) ? step : 0);
    return Eigen::Vector2d(std::log(clamped(excess)), verdict.spread[1]);
  }

  Vector first_spread(const Vector& theta, const Vector& trust) override {
    constexpr int kSteps = 5;
    means_ = rows_.means(theta);
    Verdict verdict{kFirstCut, Vector::Zero(2)};
    const Vector weights = trust.cwiseProduct(model_.mass().values());
    for (int step = 0; step < kSteps; ++step) {
      TrustSums sums{0, weights.sum()};
      add_sums(Vector(), weights, verdict.spread, sums);
      verdict.spread = next_spread(verdict, sums);
    }
    Vector variances(means_.size());
    for (Index i = 0; i < means_.size(); ++i) {
      variances[i] = trust[i] > 0 ? variance(i, means_[i]).at(excess_in(verdict.spread)) : 0;
    }
    verdict.spread[1] = safe_log(model_.mass().typical_size(variances));
    return verdict.spread;
  }

  double merit(const Vector& theta, const Verdict& verdict, const Vector& trust) override {
    const Vector means = rows_.means(theta);
    Vector loglik(means.size());
    for (Index i = 0; i < means.size(); ++i) {
      loglik[i] = log_probability(i, means[i], excess_in(verdict.spread));
    }
    const Vector background = bounded() ? Vector(-(rows_.trials.array() + 1).log())
                                        : log_frequencies(rows_.counts, model_.mass());
    return merit_with_background(loglik, background, trust);
  }

  Vector steepness(const Vector& theta, const Vector& spread) const override {
    const Vector means = rows_.means(theta);
    Vector ratios = rows_.variances(theta);
    for (Index i = 0; i < means.size(); ++i) {
      const double ratio = ratios[i] / variance(i, means[i]).at(excess_in(spread));
      ratios[i] = std::isfinite(ratio) ? ratio : 1;  // a mean at its bound has no variance
    }
    return ratios;
  }

 private:
  // The first is no overdispersion to speak of, and the second keeps a beta proper.
  static constexpr double kLeastExcess = 1e-8;
  static constexpr double kMostCorrelation = 0.99;

  // A large radius lets a fit slide onto the zeros, so smaller ones compete.
  std::vector<double> radii() const override { return {0.75, 0.125, 0}; }

  bool bounded() const { return rows_.trials.size() > 0; }

  double clamped(double excess) const {
    return std::clamp(excess, kLeastExcess, bounded() ? kMostCorrelation : 1 / kLeastExcess);
  }
  double excess_in(const Vector& spread) const { return clamped(std::exp(spread[0])); }

  Variance variance(Index row, double mean) const {
    if (!bounded()) return {mean, mean * mean};
    const double base = mean * (1 - mean / rows_.trials[row]);
    return {base, base * std::max(rows_.trials[row] - 1, 0.0)};
  }

  // The background is flat over counts, so it meets the density of a row that varies more
  // at a smaller score. Such rows also pull harder on the fit.
  double surprise(Index row, double mean, double excess, double typical_log_variance) const {
    constexpr double kFadeIn = 10;  // the shift grows this fast from the least cut, where it is 0
    if (!(mean >= 0 && mean < kInfinity)) return kInfinity;
    const double count = rows_.counts[row];
    const double own = variance(row, mean).at(excess);
    // This near its mean no count can reach a cut, however skewed, and most counts are.
    if ((count - mean) * (count - mean) < own) return 0;
    const double score =
        bounded() ? proportion_score(count, rows_.trials[row], mean / rows_.trials[row], excess)
                  : count_score(count, mean, excess);
    const double beyond = score * score - kLeastCut * kLeastCut;
    if (beyond <= 0) return score * score;
    return score * score +
           std::clamp(safe_log(own) - typical_log_variance, -beyond / 2, kFadeIn * beyond);
  }

  // Under a gamma rate of the given shape and mean.
  static double log_negative_binomial(double count, double shape, double mean) {
    const double rate = (count + shape) / (1 + shape / mean);
    const double own = count > 0 ? count * gamma_half_deviance(rate / count) : rate;
    return poisson_log_peak(count) + gamma_log_peak(shape) - gamma_log_peak(count + shape) - own -
           shape * gamma_half_deviance(rate / mean);
  }

  // Successes and failures that are negative binomial are beta-binomial, given their sum.
  double log_probability(Index row, double mean, double excess) const {
    const double count = rows_.counts[row];
    if (!bounded()) return log_negative_binomial(count, 1 / excess, std::max(mean, 1e-300));
    const double trials = rows_.trials[row];
    const double chance = std::clamp(mean / trials, 1e-15, 1 - 1e-15);
    const double sum = 1 / excess - 1;
    return log_negative_binomial(count, sum * chance, trials * chance) +
           log_negative_binomial(trials - count, sum * (1 - chance), trials * (1 - chance)) -
           log_negative_binomial(trials, sum, trials);
  }

  CountRows rows_;
  Vector means_;
};

}  // namespace

std::unique_ptr<Judge> count_judge(Model& model, CountRows rows) {
  return std::make_unique<CountJudge>(model, std::move(rows));
}

}  // namespace owl
