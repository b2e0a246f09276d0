#include "s_estimate.h"

#include "tuning.h"

namespace owl {

double BisquareRule::weigh(const Vector& theta, const Vector& loglik, const Context& /*context*/) {
  constexpr double kLargest = 1e200;
  constexpr double kSquared = tuning::kBisquare * tuning::kBisquare;
  squares_ = model_.squares(theta, loglik);
  if (squares_.hasNaN()) {
    weights.setZero(loglik.size());
    return kInfinity;
  }
  squares_ = squares_.cwiseMin(kLargest);
  log_dispersion_ = scale_.log_dispersion(theta);
  const double most =
      std::exp(std::min(log_dispersion_ - scale_.least_log_variance(), std::log(kLargest) / 2)) /
      kSquared;
  const double guess = std::isnan(log_variance_) ? 1 : std::exp(log_dispersion_ - log_variance_);
  const double precision = solve_precision(std::min(guess / kSquared, most), most);
  weights = (1 - precision * squares_).max(0.0).square();
  log_variance_ = log_dispersion_ - std::log(precision * kSquared);
  return log_variance_ / 2;
}

// The root of sum(1 - (1 - precision * squares)+^3) = df / 2. The left side rises and is concave.
double BisquareRule::solve_precision(double precision, double most) const {
  constexpr int kMostSteps = 200;
  constexpr double kLastStep = 1e-3;  // Newton's next would be about its square
  constexpr double kLongestStep = 8;
  const RowMass& mass = model_.mass();
  for (int step = 0; step < kMostSteps; ++step) {
    const auto inside = (1 - precision * squares_).max(0.0);
    const double excess = mass.total() - mass.sum(inside.cube()) - df_ / 2;
    const double slope = 3 * mass.sum(inside.square() * squares_);
    const double factor =
        std::clamp(1 - excess / (slope * precision), 1 / kLongestStep, kLongestStep);
    if (std::isnan(factor)) break;
    precision = std::min(precision * factor, most);
    if (std::abs(factor - 1) < kLastStep || precision == most) break;
  }
  return precision;
}

// The quantile s solves sum(r^6 / (r^6 + s^6)) = kOuterShare * df.
double BisquareRule::comparison_scale() const {
  constexpr int kMostSteps = 30;
  constexpr double kLongestStep = 4;
  constexpr double kLastStep = 0.05;
  const RowMass& mass = model_.mass();
  const Array sixths = (squares_ * std::exp(log_dispersion_ - log_variance_)).min(1e50).cube();
  Array outside(sixths.size());
  double log_ratio = 0;  // 6 log(s / the M-scale)
  for (int step = 0; step < kMostSteps; ++step) {
    outside = sixths / (sixths + std::exp(log_ratio));
    const double change =
        (mass.sum(outside) - df_ * tuning::kOuterShare) / mass.sum(outside * (1 - outside));
    if (std::isnan(change)) break;
    log_ratio += std::clamp(change, -kLongestStep, kLongestStep);
    if (std::abs(change) < kLastStep) break;
  }
  return std::max(log_variance_ / 2 + log_ratio / 12, scale_.least_log_variance() / 2);
}

}  // namespace owl
