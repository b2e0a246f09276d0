// One row of a generalised linear model, as a function of its linear predictor.
#ifndef OWL_REGRESSION_FAMILY_H
#define OWL_REGRESSION_FAMILY_H

#include <algorithm>
#include <cmath>

#include "../special.h"
#include "../types.h"

namespace owl {

enum class Response : std::uint8_t { kBinomial, kPoisson, kGamma, kGaussian };
enum class Link : std::uint8_t { kLogit, kProbit, kCloglog, kLog, kIdentity, kInverse, kSqrt };

// All per unit of prior weight and of dispersion.
struct RowTerms {
  double half_deviance;     // infinite outside the family's range of means
  double information;       // expected, about the linear predictor
  double working_residual;  // the score over the information
};

class Family {
 public:
  Family(Response response, Link link) : response_(response), link_(link) {}

  Response response() const { return response_; }
  bool has_dispersion() const {
    return response_ == Response::kGamma || response_ == Response::kGaussian;
  }
  bool can_separate() const {
    return response_ == Response::kBinomial ||
           (response_ == Response::kPoisson && link_ == Link::kLog);
  }

  RowTerms terms(double y, double eta) const {
    if (response_ == Response::kBinomial) return binomial_terms(y, eta);
    const double mean = inverse_link(eta);
    const double slope = mean_slope(eta, mean);
    const double residual = (y - mean) / slope;
    if (response_ == Response::kGaussian) {
      return checked({0.5 * (y - mean) * (y - mean), slope * slope, residual});
    }
    if (!(mean > 0) || (link_ == Link::kSqrt && eta < 0)) return kImpossible;
    if (response_ == Response::kGamma) {
      return checked({gamma_half_deviance(y / mean), (slope / mean) * (slope / mean), residual});
    }
    return checked(
        {y > 0 ? y * gamma_half_deviance(mean / y) : mean, slope * (slope / mean), residual});
  }

 private:
  static constexpr RowTerms kImpossible{kInfinity, 0, 0};
  static constexpr double kTiny = 1e-150;  // keeps products of probabilities above underflow

  static RowTerms checked(const RowTerms& terms) {
    const bool finite =
        std::isfinite(terms.half_deviance + terms.information + terms.working_residual);
    return finite ? terms : kImpossible;
  }

  static double x_log_ratio(double x, double y) { return x > 0 ? x * std::log(x / y) : 0; }

  double inverse_link(double eta) const {
    if (link_ == Link::kLog) return std::max(std::exp(eta), kTiny);
    if (link_ == Link::kInverse) return 1 / eta;
    return link_ == Link::kSqrt ? eta * eta : eta;
  }

  double mean_slope(double eta, double mean) const {
    if (link_ == Link::kLog) return mean;
    if (link_ == Link::kInverse) return -mean * mean;
    return link_ == Link::kSqrt ? 2 * eta : 1;
  }

  // Success and failure are computed apart, so that neither rounds to 0 early.
  RowTerms binomial_terms(double y, double eta) const {
    constexpr double kRootHalf = 0.70710678118654752440;
    double success = 0;
    double failure = 0;
    double slope = 0;
    if (link_ == Link::kLogit) {
      const double odds = std::exp(-std::abs(eta));
      success = (eta > 0 ? 1 : odds) / (1 + odds);
      failure = (eta > 0 ? odds : 1) / (1 + odds);
      slope = success * failure;
    } else if (link_ == Link::kProbit) {
      success = 0.5 * std::erfc(-eta * kRootHalf);
      failure = 0.5 * std::erfc(eta * kRootHalf);
      slope = std::exp(-0.5 * eta * eta - kLogRootTwoPi);
    } else {
      const double hazard = std::exp(std::min(eta, 700.0));
      success = -std::expm1(-hazard);
      failure = std::exp(-hazard);
      slope = hazard * failure;
    }
    const double deviance =
        x_log_ratio(y, std::max(success, kTiny)) + x_log_ratio(1 - y, std::max(failure, kTiny));
    if (std::min(success, failure) < kTiny) {
      // Past underflow, the deviance must still grow, or a fit could not come back.
      const double rare = success < failure ? y : 1 - y;
      const double beyond = std::max(log_odds_against_rare(eta) + std::log(kTiny), 0.0);
      return checked({deviance + (rare > 0 ? rare * beyond : 0), 0, 0});
    }
    return checked(
        {deviance, slope * slope / (success * failure), (y * failure - (1 - y) * success) / slope});
  }

  // Minus the log of the rarer outcome's probability, when that is tiny.
  double log_odds_against_rare(double eta) const {
    if (link_ == Link::kProbit) return 0.5 * eta * eta + std::log(std::abs(eta)) + kLogRootTwoPi;
    return link_ == Link::kCloglog && eta > 0 ? std::exp(eta) : std::abs(eta);
  }

  Response response_;
  Link link_;
};

}  // namespace owl

#endif
