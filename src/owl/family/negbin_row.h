#ifndef OWL_FAMILY_NEGBIN_ROW_H
#define OWL_FAMILY_NEGBIN_ROW_H

#include "derivatives.h"

namespace owl {

// With phi = -log(size), the variance is mean + mean^2 / size.
class NegativeBinomialRow {
 public:
  // Larger sizes cannot be told from the Poisson, whose size is infinite.
  static constexpr double kLargestSize = 1e8;

  explicit NegativeBinomialRow(double size) : size_(size) {}

  // The log-probability of a count, if that is the mean, less the Poisson's.
  double log_peak(double y) const { return gamma_log_peak(size_) - gamma_log_peak(y + size_); }

  double half_deviance(double y, double mean) const {
    const double gap = (y - mean) / (y + size_);
    const double shrinkage = (mean + size_) / (y + size_);
    const double own = y > 0 ? y * log_ratio(y * shrinkage / mean, size_ * gap / mean) : 0;
    return own + size_ * log_ratio(shrinkage, -gap);
  }

  double variance_ratio(double mean) const { return 1 + mean / size_; }
  double variance_growth(double mean) const { return 1 / mean + 1 / (mean + size_); }

  // The derivative of the log-probability in phi.
  double phi_score(double y, double mean) const {
    const double gap = (y - mean) / (mean + size_);
    const double own = y > 0 ? log_minus_digamma(size_) - log_minus_digamma(y + size_) : 0;
    return -size_ * (own - gap + log_ratio((y + size_) / (mean + size_), gap));
  }

  // Adds `prior` times a row's derivatives in phi to those in eta.
  RowDerivatives with_phi(RowDerivatives row, double y, double prior, double mean) const {
    const double gap = (y - mean) / (mean + size_);
    const double bend =
        trigamma_excess(y + size_) - trigamma_excess(size_) + gap * (gap / (y + size_));
    row.phi = prior * phi_score(y, mean);
    row.eta_phi = row.eta * mean / (mean + size_);
    row.phi_phi = row.phi - prior * size_ * size_ * bend;
    return row;
  }

 private:
  // log(ratio), given ratio - 1 too, which is the more accurate when it is small.
  static double log_ratio(double ratio, double excess) {
    return std::abs(excess) < 0.5 ? std::log1p(excess) : std::log(ratio);
  }

  double size_;
};

}  // namespace owl

#endif
