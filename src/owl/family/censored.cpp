// Accelerated failure time and tobit models: response = eta[0] + exp(eta[1]) * error. Each row has
// a lower and an upper limit. They are equal for an event, and one is infinite if it is censored.
#include "../numeric/normal_scores.h"
#include "distributional.h"

namespace owl {
namespace {

// A log-probability or log-density at z, its derivative, and minus its second derivative.
struct LogConcave {
  double value;
  double slope;
  double bend;

  LogConcave mirrored() const { return {value, -slope, bend}; }
};

// Each error has its mode at 0. best_interval() is the most log-probability that one of the given
// width can have.
struct NormalError {
  static constexpr double kPeak = -kLogRootTwoPi;
  static LogConcave density(double z) { return {kPeak - z * z / 2, -z, 1}; }
  static LogConcave above(double z) {
    const auto [log_tail, hazard] = normal_tail(z);
    return {log_tail, -hazard, std::clamp(hazard * (hazard - z), 0.0, 1.0)};
  }
  static LogConcave below(double z) { return above(-z).mirrored(); }
  static double best_interval(double width) { return std::log(std::erf(width / std::sqrt(8.0))); }
};

struct LogisticError {
  static constexpr double kPeak = -1.3862943611198906;  // log(1 / 4)
  static LogConcave density(double z) {
    const LogConcave tail = above(z);
    return {z + 2 * tail.value, 1 + 2 * tail.slope, 2 * tail.bend};
  }
  static LogConcave above(double z) {
    const double odds = std::exp(-std::abs(z));
    return {-std::max(z, 0.0) - std::log1p(odds), -(z > 0 ? 1 : odds) / (1 + odds),
            odds / ((1 + odds) * (1 + odds))};
  }
  static LogConcave below(double z) { return above(-z).mirrored(); }
  static double best_interval(double width) { return std::log(std::tanh(width / 4)); }
};

// The logarithm of an exponential.
struct ExtremeError {
  static constexpr double kPeak = -1;
  static LogConcave density(double z) {
    const double hazard = std::exp(z);
    return {z - hazard, 1 - hazard, hazard};
  }
  static LogConcave above(double z) {
    const double hazard = std::exp(z);
    return {-hazard, -hazard, hazard};
  }
  static LogConcave below(double z) {
    constexpr double kLinear = -30;
    constexpr double kCertain = 6;
    if (z < kLinear) return {z, 1, 0};
    const double hazard = std::exp(std::min(z, kCertain));
    const double ratio = hazard / std::expm1(hazard);
    return {std::log(-std::expm1(-hazard)), ratio, std::max(ratio * (ratio - 1 + hazard), 0.0)};
  }
  static double best_interval(double width) {
    return std::log(-std::expm1(-width)) - width / std::expm1(width);
  }
};

// A row's log-likelihood in its standardised limits z: the first and minus the second derivatives.
struct LimitTerms {
  double value = 0;
  std::array<double, 2> z{};
  std::array<double, 2> slopes{};
  std::array<double, 2> bends{};
  double cross = 0;
};

template <class Error>
class Censored final : public ScaleFamily {
 public:
  explicit Censored(const Spec& spec) : ScaleFamily(spec) {}

  bool can_separate() const override { return true; }
  double scale_slope() const override { return 1; }
  double location(double eta) const override { return eta; }

  bool is_censored(const Observations& rows, Index row) const override {
    return rows.y.column(0)[row] < rows.y.column(1)[row];
  }

  // The information is the Hessian in Olsen's (1978) parameters, location / scale and 1 / scale, in
  // which the likelihood is concave. It differs from that in eta by terms in the scores.
  JointTerms terms(const Observations& rows, Index row, const Predictors& eta,
                   Purpose purpose) const override {
    constexpr double kNarrow = 1e-5;  // an interval that is taken as an event
    const double precision = std::exp(-eta[1]);
    const auto [lower, upper] = standardised(rows, row, eta[0], precision);
    const double span = rows.y.column(1)[row] - rows.y.column(0)[row];
    const double width = span * precision;
    const double event = width < kNarrow ? 1 : 0;
    JointTerms terms;
    LimitTerms own;
    if (event != 0) {
      own = one_limit(lower + width / 2, Error::density(lower + width / 2));
      terms.peak = Error::kPeak - eta[1] + (span > 0 ? std::log(span) : 0);
      terms.half_deviance = Error::kPeak - own.value;
    } else {
      own = upper == kInfinity    ? one_limit(lower, Error::above(lower))
            : lower == -kInfinity ? one_limit(upper, Error::below(upper))
                                  : between(lower, upper);
      terms.peak = width < kInfinity ? Error::best_interval(width) : 0;
      terms.half_deviance = terms.peak - own.value;
    }
    const auto [a, b] = own.z;
    const double slope = own.slopes[0] + own.slopes[1];
    // In a straight tail there is no curvature to bound a step.
    constexpr double kLeastBend = 0.1;
    if (purpose == Purpose::kStep)
      own.bends[0] = std::max(own.bends[0], kLeastBend * std::abs(slope) / (4 + std::abs(a)));
    const double first = own.bends[0] + own.cross;
    const double second = own.bends[1] + own.cross;
    terms.scores = {-precision * slope, -(a * own.slopes[0] + b * own.slopes[1]) - event};
    terms.information[0][0] = precision * precision * std::max(first + second, 0.0);
    terms.information[1] = {
        precision * (a * first + b * second),
        std::max(a * a * first + b * b * second - own.cross * (a - b) * (a - b), 0.0) + event};
    if (purpose == Purpose::kInference) {
      terms.hessian = terms.information;
      terms.hessian[1][0] += terms.scores[0];
      terms.hessian[1][1] += terms.scores[1];
    }
    return terms;
  }

  double distance(const Observations& rows, Index row, double eta) const override {
    const auto [lower, upper] = standardised(rows, row, eta, 1);
    return std::abs(upper == kInfinity ? lower : lower == -kInfinity ? upper : (lower + upper) / 2);
  }

  std::array<double, 2> normal_scores(const Observations& rows, Index row,
                                      const Predictors& eta) const override {
    const auto [lower, upper] = standardised(rows, row, eta[0], std::exp(-eta[1]));
    const double first = normal_score(lower);
    return {first, upper == lower ? first : normal_score(upper)};
  }

 private:
  static std::array<double, 2> standardised(const Observations& rows, Index row, double location,
                                            double precision) {
    return {(rows.y.column(0)[row] - location) * precision,
            (rows.y.column(1)[row] - location) * precision};
  }

  static LimitTerms one_limit(double z, const LogConcave& own) {
    return {own.value, {z, 0}, {own.slope, 0}, {own.bend, 0}};
  }

  // From the nearer tail, so that it keeps its digits.
  static LimitTerms between(double lower, double upper) {
    const bool high = lower > 0;
    const LogConcave larger = high ? Error::above(lower) : Error::below(upper);
    const LogConcave smaller = high ? Error::above(upper) : Error::below(lower);
    const double ratio = std::exp(smaller.value - larger.value);
    if (ratio == 0) return one_limit(high ? lower : upper, larger);
    const double rest = -std::expm1(smaller.value - larger.value);
    const double a = larger.slope / rest;
    const double b = -smaller.slope * ratio / rest;
    return {larger.value + std::log(rest),
            {high ? lower : upper, high ? upper : lower},
            {a, b},
            {larger.bend / rest + ratio * a * a, b * (b / ratio) - smaller.bend * ratio / rest},
            a * b};
  }

  static double normal_score(double z) {
    if (std::is_same_v<Error, NormalError> || !std::isfinite(z)) return z;
    const double log_above = Error::above(z).value;
    return log_above < -std::log(2.0) ? tail_score(log_above) : -tail_score(Error::below(z).value);
  }
};

const bool kCensoredNormal = Registry<Family>::add<Censored<NormalError>>("censored normal");
const bool kCensoredLogistic = Registry<Family>::add<Censored<LogisticError>>("censored logistic");
const bool kCensoredExtreme = Registry<Family>::add<Censored<ExtremeError>>("censored extreme");

}  // namespace
}  // namespace owl
