#ifndef OWL_FAMILY_LINK_H
#define OWL_FAMILY_LINK_H

#include <algorithm>
#include <cmath>

#include "../spec.h"

namespace owl {

struct Mean {
  double value;
  double complement;  // 1 - value, computed apart so that neither rounds to 0 early
  double slope;       // of the value in the linear predictor
};

class Link {
 public:
  // Keeps products of probabilities above underflow.
  static constexpr double kTiny = 1e-150;

  explicit Link(const Spec& spec)
      : kind_(spec.choice<Kind>(
            "link", {"logit", "probit", "cloglog", "log", "identity", "inverse", "sqrt"})) {}

  // Whether a mean of 0 lies at an infinite linear predictor.
  bool reaches_zero_at_infinity() const { return kind_ <= Kind::kLog; }

  // A change in eta that changes the mean, or the odds, by a factor of the order of e.
  double unit(double eta) const { return reaches_zero_at_infinity() ? 1 : std::abs(eta); }

  bool is_log() const { return kind_ == Kind::kLog; }
  bool is_identity() const { return kind_ == Kind::kIdentity; }

  // The value is NaN where the link has no inverse.
  Mean mean(double eta) const {
    constexpr double kRootHalf = 0.70710678118654752440;
    switch (kind_) {
      case Kind::kLogit: {
        const double odds = std::exp(-std::abs(eta));
        const double success = (eta > 0 ? 1 : odds) / (1 + odds);
        const double failure = (eta > 0 ? odds : 1) / (1 + odds);
        return {success, failure, success * failure};
      }
      case Kind::kProbit:
        return {0.5 * std::erfc(-eta * kRootHalf), 0.5 * std::erfc(eta * kRootHalf),
                std::exp(-0.5 * eta * eta - kLogRootTwoPi)};
      case Kind::kCloglog: {
        const double hazard = std::exp(std::min(eta, 700.0));
        const double failure = std::exp(-hazard);
        return {-std::expm1(-hazard), failure, hazard * failure};
      }
      case Kind::kLog: {
        const double value = std::max(std::exp(eta), kTiny);
        return {value, 1 - value, value};
      }
      case Kind::kInverse:
        return {1 / eta, 1 - 1 / eta, -(1 / eta) * (1 / eta)};
      case Kind::kSqrt:
        return {eta < 0 ? std::nan("") : eta * eta, 1 - eta * eta, 2 * eta};
      case Kind::kIdentity:
        break;
    }
    return {eta, 1 - eta, 1};
  }

  // d log(slope) / d eta
  double bend(double eta, const Mean& mean) const {
    switch (kind_) {
      case Kind::kLogit:
        return mean.complement - mean.value;
      case Kind::kProbit:
        return -eta;
      case Kind::kCloglog:
        return 1 - std::exp(eta);
      case Kind::kLog:
        return 1;
      case Kind::kInverse:
        return -2 / eta;
      case Kind::kSqrt:
        return 1 / eta;
      case Kind::kIdentity:
        break;
    }
    return 0;
  }

  // Minus the log of the rarer outcome's probability, when that is tiny.
  double log_odds_against_rare(double eta) const {
    if (kind_ == Kind::kProbit) return 0.5 * eta * eta + std::log(std::abs(eta)) + kLogRootTwoPi;
    return kind_ == Kind::kCloglog && eta > 0 ? std::exp(eta) : std::abs(eta);
  }

 private:
  enum class Kind : std::uint8_t { kLogit, kProbit, kCloglog, kLog, kIdentity, kInverse, kSqrt };
  Kind kind_;
};

}  // namespace owl

#endif
