#include "count_reference.h"

#include <map>

#include "../numeric/normal_scores.h"
#include "../numeric/special.h"

namespace owl {
namespace {

// The variance is base + overdispersion * growth. For counts, base is the mean and growth its
// square.
struct Variance {
  double base;
  double growth;

  double at(double overdispersion) const { return base + overdispersion * growth; }
};

// Each count's marginal log-probability, from a histogram whose bins double in width. As a
// background, it covers both outlying counts and ordinary counts at outlying predictors.
Vector log_frequencies(const Vector& counts, const RowMass& mass) {
  std::map<int, double> tallies;
  for (Index i = 0; i < counts.size(); ++i) tallies[std::ilogb(counts[i] + 1)] += mass[i];
  return counts.unaryExpr([&](double count) {
    const int bin = std::ilogb(count + 1);
    return std::log(tallies.at(bin) / mass.total()) - bin * std::log(2.0);
  });
}

class CountReference final : public Reference {
 public:
  CountReference(Model& model, CountRows rows) : Reference(model), rows_(std::move(rows)) {}

  Vector squared_residuals(const Vector& theta, const Vector& /*loglik*/,
                           const RuleState& state) override {
    const double overdispersion = overdispersion_in(state.scale);
    set_rows(theta);
    Vector squares = vast_mean_squares(means_, state.scale);
    for (Index i = 0; i < squares.size(); ++i) {
      const double own =
          squared_residual(i, means_[i], overdispersion, state.scale[kLogTypicalVariance]);
      squares[i] = std::max(with_extra_zeros(i, own), squares[i]);
    }
    return squares;
  }

  // Deviance residuals stand in, since a tail probability is flat between the middle counts.
  FittedRows fitted_rows(const Vector& theta, const Vector& /*loglik*/,
                         const Vector& scale) override {
    FittedRows rows = bounded() ? FittedRows() : model_.fitted_rows(theta);
    if (rows.residuals.size() == 0) return rows;
    rows.counts = rows_.counts;
    set_rows(theta);
    rows.expected = means_;
    rows.penalties = vast_mean_squares(rows.expected, scale);
    const double overdispersion = overdispersion_in(scale);
    for (Index i = 0; i < rows.counts.size(); ++i) {
      const double mean = rows.expected[i];
      const double own = count_deviance_residual(rows.counts[i], mean, overdispersion + added(i));
      rows.residuals[i] = rows.counts[i] > 0 ? own : -std::sqrt(with_extra_zeros(i, own * own));
      // The variance term of squared_residual(), for the counts whose influence has no bound.
      const double term =
          safe_log(variance(i, mean).at(overdispersion)) - scale[kLogTypicalVariance];
      if (rows.counts[i] > mean && term > 0) rows.penalties[i] += term;
    }
    return rows;
  }

  // Discreteness and skew leave little probability beyond the cut in the lower tail.
  int tails() const override { return 1; }

  Vector initial_scale(const Vector& theta, const Vector& weights) override {
    constexpr int kSteps = 5;
    set_rows(theta);
    const Trimming trimming(tuning::kFirstCut, tails());
    const Vector total_weights = weights.cwiseProduct(model_.mass().values());
    WeightSums sums{total_weights.sum()};
    Vector scale = Eigen::Vector3d(0, 0, std::log1p(rows_.counts.maxCoeff()));
    for (int step = 0; step < kSteps; ++step) {
      sums.scale = scale_sums(Vector(), total_weights, scale);
      scale = next_scale(scale, sums, trimming);
    }
    Vector variances(means_.size());
    for (Index i = 0; i < means_.size(); ++i) {
      variances[i] = weights[i] > 0 ? variance(i, means_[i]).at(overdispersion_in(scale)) : 0;
    }
    scale[kLogTypicalVariance] = safe_log(model_.mass().typical_size(variances));
    return scale;
  }

  // Unlike Pearson's statistic, this gives little weight to rows of small mean, whose variance
  // hardly depends on the overdispersion.
  ScaleSums scale_sums(const Vector& /*squares*/, const Vector& weights,
                       const Vector& scale) const override {
    const double overdispersion = overdispersion_in(scale);
    ScaleSums sums;
    for (Index i = 0; i < weights.size(); ++i) add_row(i, weights[i], overdispersion, sums);
    return sums;
  }

  void add_scale_terms(Index row, double weight, double /*square*/, const Vector& scale,
                       ScaleSums& sums) const override {
    add_row(row, weight, overdispersion_in(scale), sums);
  }

  Vector next_scale(const Vector& scale, const WeightSums& sums,
                    const Trimming& trimming) const override {
    const double df = std::max(sums.kept() - static_cast<double>(rows_.rank), 1.0);
    const double t_variance = 1 + 2 / df;
    const double step = sums.scale.step(trimming.consistency() * df / sums.kept() / t_variance);
    Vector next = scale;
    next[kLogOverdispersion] =
        std::log(clamped(overdispersion_in(scale) + (std::isfinite(step) ? step : 0)));
    return next;
  }

  double contaminated_loglik(const Vector& theta, const Vector& scale,
                             const Vector& weights) override {
    set_rows(theta);
    Vector loglik(means_.size());
    for (Index i = 0; i < means_.size(); ++i) {
      loglik[i] = log_probability(i, means_[i], overdispersion_in(scale) + added(i));
      if (zero_chance(i) == 0) continue;
      loglik[i] += std::log1p(-zero_chance(i));
      if (rows_.counts[i] == 0) loglik[i] = log_sum(loglik[i], std::log(zero_chance(i)));
    }
    const Vector background = bounded() ? Vector(-(rows_.trials.array() + 1).log())
                                        : log_frequencies(rows_.counts, model_.mass());
    return with_background(loglik, background, weights);
  }

  Vector weight_slopes(const Vector& theta, const Vector& scale) const override {
    set_rows(theta);
    Vector ratios = rows_.variances(theta);
    for (Index i = 0; i < means_.size(); ++i) {
      const double ratio = ratios[i] / variance(i, means_[i]).at(overdispersion_in(scale));
      ratios[i] = std::isfinite(ratio) ? ratio : 1;  // a mean at its bound has no variance
    }
    return ratios;
  }

 private:
  // The entries of the scale.
  enum : std::uint8_t { kLogOverdispersion, kLogTypicalVariance, kLogLargestCount };

  std::vector<double> radii() const override {
    return {tuning::kDiscreteRadii.begin(), tuning::kDiscreteRadii.end()};
  }

  bool bounded() const { return rows_.trials.size() > 0; }

  double clamped(double overdispersion) const {
    return std::clamp(overdispersion, tuning::kLeastOverdispersion,
                      bounded() ? tuning::kMostCorrelation : 1 / tuning::kLeastOverdispersion);
  }
  double overdispersion_in(const Vector& scale) const {
    return clamped(std::exp(scale[kLogOverdispersion]));
  }

  void set_rows(const Vector& theta) const {
    means_ = rows_.means(theta);
    if (rows_.zero_chances) zero_chances_ = rows_.zero_chances(theta);
    if (rows_.overdispersions) added_ = rows_.overdispersions(theta);
  }

  double zero_chance(Index row) const { return zero_chances_.size() > 0 ? zero_chances_[row] : 0; }
  double added(Index row) const { return added_.size() > 0 ? added_[row] : 0; }

  // A zero is no rarer than an extra one. A larger count is rarer by the chance that it is none.
  double with_extra_zeros(Index row, double square) const {
    const double chance = zero_chance(row);
    if (chance == 0 || (square == 0 && chance < 0.5)) return square;
    const auto squared = [](double z) { return z > 0 ? z * z : 0; };
    if (rows_.counts[row] == 0) return std::min(square, squared(tail_score(std::log(chance))));
    const bool high = rows_.counts[row] > means_[row];
    const double log_tail = high ? normal_tail(std::sqrt(square)).log_probability : 0;
    return std::max(square, squared(tail_score(log_tail + std::log1p(-chance))));
  }

  // The chance that a row is no extra zero.
  double counted_share(Index row, double overdispersion) const {
    const double chance = zero_chance(row);
    if (chance == 0 || rows_.counts[row] > 0) return 1;
    const double own = overdispersion + added(row);
    const double counted = (1 - chance) * std::exp(-std::log1p(own * means_[row]) / own);
    return counted / (counted + chance);
  }

  Variance variance(Index row, double mean) const {
    if (added(row) > 0) return {mean * (1 + added(row) * mean), mean * mean};
    if (!bounded()) return {mean, mean * mean};
    const double base = mean * (1 - mean / rows_.trials[row]);
    return {base, base * std::max(rows_.trials[row] - 1, 0.0)};
  }

  void add_row(Index row, double weight, double overdispersion, ScaleSums& sums) const {
    const Variance parts = variance(row, means_[row]);
    const double total = parts.at(overdispersion);
    if (weight == 0 || !(parts.growth > 0 && total < kInfinity)) return;
    const double residual = rows_.counts[row] - means_[row];
    // A proportion's slope does not vanish near 0 and 1, so its effective events are used too.
    const double events = parts.base * (parts.base / total);
    const double share = bounded() ? events / (1 + events) : counted_share(row, overdispersion);
    sums.add(weight * share, residual * (residual / total), parts.growth / total);
  }

  // Older saved fits lack the largest count.
  Vector vast_mean_squares(const Vector& means, const Vector& scale) const {
    const double largest =
        scale.size() > kLogLargestCount ? std::exp(scale[kLogLargestCount]) : kInfinity;
    Vector squares(means.size());
    for (Index i = 0; i < means.size(); ++i)
      squares[i] = vast_mean_square(means[i], std::max(rows_.counts[i], largest));
    return squares;
  }

  // z^2 + log(variance / typical variance). A row's density is about dnorm(z) / sd, so a background
  // that is flat over counts meets it at a smaller z when its variance is large.
  double squared_residual(Index row, double mean, double overdispersion,
                          double typical_log_variance) const {
    if (!(mean >= 0 && mean < kInfinity)) return kInfinity;
    const double count = rows_.counts[row];
    const double own = variance(row, mean).at(overdispersion);
    // Within a standard deviation of the mean no cut can be reached, which saves most scores.
    if ((count - mean) * (count - mean) < own) return 0;
    const double score = bounded() ? proportion_score(count, rows_.trials[row],
                                                      mean / rows_.trials[row], overdispersion)
                                   : count_score(count, mean, overdispersion + added(row));
    const double beyond = score * score - tuning::kLeastCut * tuning::kLeastCut;
    if (beyond <= 0) return score * score;
    return score * score + std::clamp(safe_log(own) - typical_log_variance, -beyond / 2,
                                      tuning::kVarianceTermSlope * beyond);
  }

  // Successes and failures that are negative binomial are beta-binomial, given their sum.
  double log_probability(Index row, double mean, double overdispersion) const {
    const double count = rows_.counts[row];
    if (!bounded()) return log_negative_binomial(count, 1 / overdispersion, std::max(mean, 1e-300));
    const double trials = rows_.trials[row];
    const double chance = std::clamp(mean / trials, 1e-15, 1 - 1e-15);
    const double sum = 1 / overdispersion - 1;
    return log_negative_binomial(count, sum * chance, trials * chance) +
           log_negative_binomial(trials - count, sum * (1 - chance), trials * (1 - chance)) -
           log_negative_binomial(trials, sum, trials);
  }

  CountRows rows_;
  // At the theta of the last set_rows().
  mutable Vector means_;
  mutable Vector zero_chances_;
  mutable Vector added_;
};

}  // namespace

double vast_mean_square(double mean, double largest_count) {
  const double ratio = mean / (tuning::kVastMean * largest_count);
  return ratio > 1 ? std::pow(tuning::kVastSlope * std::log(ratio), 2) : 0;
}

std::shared_ptr<Reference> count_reference(Model& model, CountRows rows) {
  return std::make_shared<CountReference>(model, std::move(rows));
}

}  // namespace owl
