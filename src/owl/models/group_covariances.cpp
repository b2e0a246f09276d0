#include "group_covariances.h"

#include "../family/link.h"

namespace owl {

namespace {

// In typical sizes of a column. A larger value would dominate its sum of squares.
constexpr double kFarValue = 30;

}  // namespace

Vector typical_noise(const Grouping& grouping) {
  Vector noise(grouping.size());
  for (Index j = 0; j < noise.size(); ++j) {
    const double sum = grouping.z.column(j).cwiseAbs().cwiseMin(kFarValue).squaredNorm();
    noise[j] = static_cast<double>(grouping.levels) / std::max(sum, 1.0);
  }
  return noise;
}

Vector typical_noise(const Grouping& grouping, const Vector& information, const Vector& weights) {
  constexpr double kLeastShare = 1e-6;  // of the information, for a column of zeros
  Vector own(information.size());
  for (Index i = 0; i < own.size(); ++i) own[i] = information[i] * weights[grouping.groups[i]];
  Vector noise(grouping.size());
  for (Index j = 0; j < noise.size(); ++j) {
    const double sum = grouping.z.column(j).cwiseAbs().cwiseMin(kFarValue).cwiseAbs2().dot(own);
    noise[j] = weights.sum() / std::max({sum, kLeastShare * own.sum(), Link::kTiny});
  }
  return noise;
}

Small relative_covariance(const Variances& variances, Index factor, const Vector& noise) {
  Small covariance = variances.factors[factor] / variances.residual;
  for (Index j = 0; j < covariance.rows(); ++j)
    covariance(j, j) += kLeastVariance * noise[j] + kLeastResidualShare * covariance(j, j);
  return covariance;
}

void set_lambdas(RandomEffects& design, Index factor, const Variances& variances,
                 const Vector& noise, const Vector& weights) {
  const Small covariance = relative_covariance(variances, factor, noise);
  const Small noises = diagonal_matrix(noise);
  const Small usual = lower_root(covariance);
  for (Index g = 0; g < weights.size(); ++g) {
    const double v = std::max(weights[g], tuning::kLeastWeight);
    design.lambda(factor, g) =
        v == 1 ? usual : lower_root(Small((covariance + (1 - v) * noises) / v));
  }
}

}  // namespace owl
