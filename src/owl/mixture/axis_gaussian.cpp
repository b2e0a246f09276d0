// Gaussian components with diagonal or spherical covariance matrices.
#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "covariance_charge.h"
#include "gaussian.h"

namespace owl {
namespace {

class AxisGaussian final : public Gaussian {
 public:
  AxisGaussian(const Vector& scales, double max_ratio, bool spherical)
      : Gaussian(scales, max_ratio), spherical_(spherical) {}

  std::unique_ptr<Components> clone() const override {
    return std::make_unique<AxisGaussian>(*this);
  }

  Index size(Index d) const override { return 2 * d; }

  // A sum of squared t's has about the F law whose variance matches.
  DistanceLaw law(const VectorView& /*parameters*/, double size, double /*total*/) const override {
    const auto d = static_cast<double>(dimension());
    const double each = std::max(size - 1, 1.0);
    return {(size + 1) / each, d, each * (spherical_ ? d : (d + 2) / 3), d,
            size > 3 ? 1 / (size * d) : 0};
  }

  void widen(Eigen::Ref<Vector> parameters, double /*size*/, const Vector& steps) const override {
    parameters.tail(dimension()) += rounding_variances(steps);
  }

  bool prepare(const MatrixView& parameters) override {
    means_ = parameters.topRows(dimension());
    precisions_ = parameters.bottomRows(dimension()).cwiseSqrt().cwiseInverse();
    peaks_ = column_sums(precisions_.array().log().matrix()).array() + log_normaliser();
    return (parameters.bottomRows(dimension()).array() > 0).all() && all_finite(peaks_);
  }

  void log_density(Index component, const MatrixView& x, Eigen::Ref<Vector> out) const override {
    squared_axis_distances(x, means_.col(component), precisions_.col(component), out);
    out = peaks_[component] - 0.5 * out.array();
  }

  Vector precisions(Index component) const override {
    return precisions_.col(component).cwiseAbs2();
  }

  void add_variances(const Vector& sums, Moments& moments) const override {
    moments.second += sums;
  }

  Moments moments(const MatrixView& centred, const VectorView& weights) const override {
    Moments sums{weights.sum(), Vector(dimension()), Matrix(dimension(), 1)};
    transposed_product(centred, weights, sums.first);
    for (Index j = 0; j < dimension(); ++j) {
      sums.second(j) = centred.col(j).cwiseAbs2().dot(weights);
    }
    return sums;
  }

  Completion complete(Index component, Eigen::Ref<Matrix> rows,
                      const VectorView& weights) const override {
    Completion result{Vector::Zero(rows.rows()), Matrix::Zero(dimension(), 1)};
    for (Index j = 0; j < dimension(); ++j) {
      const double precision = precisions_(j, component);
      const Vector missing = rows.col(j).array().isNaN().cast<double>();
      result.log_densities += missing * (std::log(precision) - kLogRootTwoPi);
      if (weights.size() > 0) result.second(j) = missing.dot(weights) / (precision * precision);
      rows.col(j) = (missing.array() > 0).select(means_(j, component), rows.col(j));
    }
    return result;
  }

  Status maximise(const std::vector<Moments>& moments, Labels labels,
                  Eigen::Ref<Matrix> parameters) const override {
    auto variances = parameters.bottomRows(dimension());
    Vector pool = Vector::Zero(dimension());
    double total = 0;
    for (Index j = 0; j < parameters.cols(); ++j) {
      const Moments& sums = moments[j];
      variances.col(j) = sums.second / sums.weight - (sums.first / sums.weight).cwiseAbs2();
      if (spherical_) variances.col(j).setConstant(variances.col(j).mean());
      pool += sums.weight * variances.col(j);
      total += sums.weight;
    }
    pool /= total;
    if (!all_finite(pool)) return Status::kFailed;

    Vector least = smallest_variances();
    if (spherical_) least.setConstant(least.minCoeff());
    const bool collapsed = (pool.array() < least.array()).any();
    pool = pool.cwiseMax(least);
    for (Index j = 0; j < parameters.cols(); ++j) {
      variances.col(j) =
          labels == Labels::kSeeded ? pool : Vector(variances.col(j).cwiseMax(floor_ * pool));
    }
    return collapsed ? Status::kCollapsed : Status::kOk;
  }

  std::vector<Shape> shapes(const MatrixView& parameters,
                            const Vector& proportions) const override {
    const auto variances = parameters.bottomRows(dimension());
    const Vector pool = times(variances, proportions);
    const Matrix means =
        scale_rows(pool.cwiseSqrt().cwiseInverse(), parameters.topRows(dimension()));
    std::vector<Shape> result;
    for (Index j = 0; j < parameters.cols(); ++j) {
      const Array ratios = variances.col(j).array() / pool.array();
      const auto exceeds = [&](double share) { return ratios.minCoeff() > share; };
      result.push_back(shape(j, exceeds, ratios.log().mean(), means));
    }
    return result;
  }

  CovarianceCosts covariance_costs(const MatrixView& parameters,
                                   const Vector& sizes) const override {
    const auto variances = parameters.bottomRows(spherical_ ? 1 : dimension());
    const Vector pool = times(variances, sizes) / sizes.sum();
    return covariance_charge(scale_rows(pool.cwiseInverse(), variances),
                             sizes * (spherical_ ? static_cast<double>(dimension()) : 1), false);
  }

  Vector units(const VectorView& parameters) const override {
    const Vector variances = parameters.tail(dimension());
    return concatenate(variances.cwiseSqrt(), std::sqrt(2.0) * variances);
  }

 private:
  bool spherical_;
  Matrix precisions_;
};

}  // namespace

std::unique_ptr<Components> axis_gaussians(const Vector& scales, double max_ratio, bool spherical) {
  return std::make_unique<AxisGaussian>(scales, max_ratio, spherical);
}

}  // namespace owl
