#include "gaussian.h"

#include <cmath>

#include "../inner_loops.h"
#include "../linear_algebra.h"
#include "evidence.h"

namespace owl {
namespace {

// Bounds on variances, and on distances between means, in pooled units. Honest components of the
// same size seldom pass them, and those that re-weighting makes from a skewed cluster do.
constexpr double kClumpOnAverage = 1.0 / 8;
constexpr double kClumpInOneDirection = 1.0 / 100;
constexpr double kSliceOnAverage = 1.0 / 4;
constexpr double kSliceDistance = 4;
// A pooled variance below this share of the squared scale is rounding error.
constexpr double kCollapsed = 1e-20;
constexpr double kCollinear = 1e-13;

class Gaussian : public Components {
 public:
  Gaussian(Vector scales, double max_ratio) : scales_(std::move(scales)), floor_(1 / max_ratio) {}

  double peak(Index component) const override { return peaks_[component]; }

 protected:
  Index dimension() const { return scales_.size(); }
  double log_normaliser() const { return -static_cast<double>(dimension()) * kLogRootTwoPi; }
  Vector smallest_variances() const { return kCollapsed * scales_.cwiseAbs2(); }

  // With a standard deviation of half the step, a tie's neighbours are within any cut.
  static Vector rounding_variances(const Vector& steps) { return (steps / 2).cwiseAbs2(); }

  // `exceeds(share)` and `mean_log_ratio` compare the component's variances with the pooled
  // ones, and `means` are whitened by those.
  template <class Exceeds>
  Shape shape(Index component, const Exceeds& exceeds, double mean_log_ratio,
              const Matrix& means) const {
    constexpr double kRounding = 1.01;
    if (!exceeds(kRounding * floor_)) return Shape::kBounded;
    Vector distances = (means.colwise() - means.col(component)).colwise().norm();
    distances[component] = kInfinity;
    if (mean_log_ratio < std::log(kSliceOnAverage) && distances.minCoeff() < kSliceDistance) {
      return Shape::kSlice;
    }
    const bool tight = mean_log_ratio < std::log(kClumpOnAverage) || !exceeds(kClumpInOneDirection);
    return tight ? Shape::kClump : Shape::kOrdinary;
  }

  Vector scales_;
  double floor_;
  Matrix means_;
  Vector peaks_;
};

class DenseGaussian final : public Gaussian {
 public:
  DenseGaussian(const Vector& scales, double max_ratio, bool tied)
      : Gaussian(scales, max_ratio), tied_(tied) {}

  std::unique_ptr<Components> clone() const override {
    return std::make_unique<DenseGaussian>(*this);
  }

  Index size(Index d) const override { return d + d * d; }
  bool is_dense() const override { return true; }
  bool is_full() const override { return !tied_; }

  // Hotelling's law.
  MisfitLaw law(const VectorView& /*parameters*/, double size, double total) const override {
    const auto d = static_cast<double>(dimension());
    const double rows = tied_ ? total : size;
    const double freedom = std::max(rows - d - 1, 1.0);
    return {rows * (1 + 1 / size) / freedom, d, freedom, d, rows > d + 2 ? 1 / rows : 0};
  }

  void loosen(Eigen::Ref<Vector> parameters, double /*size*/, const Vector& steps) const override {
    const Index d = dimension();
    Eigen::Map<Matrix>(&parameters[d], d, d).diagonal() += rounding_variances(steps);
  }

  bool prepare(const MatrixView& parameters) override {
    const Index d = dimension();
    means_ = parameters.topRows(d);
    peaks_.resize(parameters.cols());
    whiteners_.resize(parameters.cols());
    for (Index j = 0; j < parameters.cols(); ++j) {
      const Cholesky root(Eigen::Map<const Matrix>(parameters.col(j).data() + d, d, d));
      if (!root.exists()) return false;
      whiteners_[j] = root.whitener();
      peaks_[j] = log_normaliser() - root.half_log_determinant();
    }
    return peaks_.allFinite();
  }

  void log_density(Index component, const MatrixView& x, Eigen::Ref<Vector> out) const override {
    squared_distances(x, means_.col(component), whiteners_[component], out);
    out = peaks_[component] - 0.5 * out.array();
  }

  Moments moments(const MatrixView& centred, const VectorView& weights) const override {
    const Index d = dimension();
    const Matrix sums = weighted_crossproduct(centred, Vector::Ones(centred.rows()), weights);
    return {sums(d, d), sums.col(d).head(d), sums.topLeftCorner(d, d)};
  }

  // The missing values' precision given the rest is their block of the whole precision.
  Completion complete(Index component, Eigen::Ref<Matrix> rows,
                      const VectorView& weights) const override {
    const Index d = dimension();
    const Matrix precision = product(whiteners_[component].transpose(), whiteners_[component]);
    Completion result{Vector::Zero(rows.rows()), Matrix::Zero(d, d)};
    Rows gaps;
    Vector centred(d);
    for (Index i = 0; i < rows.rows(); ++i) {
      gaps.clear();
      for (Index j = 0; j < d; ++j) {
        if (std::isnan(rows(i, j))) gaps.push_back(j);
        centred[j] = std::isnan(rows(i, j)) ? 0 : rows(i, j) - means_(j, component);
      }
      const auto count = static_cast<Index>(gaps.size());
      if (count == 0) continue;
      Matrix block(count, count);
      Vector pulls(count);
      for (Index a = 0; a < count; ++a) {
        pulls[a] = precision.col(gaps[a]).dot(centred);
        for (Index b = 0; b < count; ++b) block(b, a) = precision(gaps[b], gaps[a]);
      }
      const Cholesky root(block);
      if (!root.exists()) continue;
      const Vector shifts = root.solve(pulls);
      for (Index a = 0; a < count; ++a) rows(i, gaps[a]) = means_(gaps[a], component) - shifts[a];
      result.log_densities[i] =
          root.half_log_determinant() - static_cast<double>(count) * kLogRootTwoPi;
      if (weights.size() == 0) continue;
      block = root.whitener();
      for (Index a = 0; a < count; ++a) {
        for (Index b = 0; b < count; ++b) {
          result.second(gaps[b], gaps[a]) += weights[i] * block.col(a).dot(block.col(b));
        }
      }
    }
    return result;
  }

  Status maximise(const std::vector<Moments>& moments, Labels labels,
                  Eigen::Ref<Matrix> parameters) const override {
    const Index d = dimension();
    const auto covariance = [&](Index j) { return Eigen::Map<Matrix>(&parameters(d, j), d, d); };
    Matrix pool = Matrix::Zero(d, d);
    double total = 0;
    for (Index j = 0; j < parameters.cols(); ++j) {
      const Vector shift = moments[j].first / moments[j].weight;
      covariance(j) = moments[j].second / moments[j].weight - shift * shift.transpose();
      pool += moments[j].weight * covariance(j);
      total += moments[j].weight;
    }
    pool /= total;
    if (!pool.allFinite()) return Status::kFailed;

    const Vector least = smallest_variances().cwiseMax(kCollinear * pool.diagonal());
    Cholesky root(pool);
    const bool collapsed =
        !root.exists() || (root.root().diagonal().array().square() < least.array()).any();
    if (collapsed) pool.diagonal() += least;
    for (Index j = 0; j < parameters.cols(); ++j) {
      if (tied_ || labels == Labels::kSeeded || collapsed || parameters.cols() == 1) {
        covariance(j) = pool;
      } else if (!Cholesky(covariance(j) - floor_ * pool).exists()) {
        raise_to_floor(covariance(j), root);
      }
    }
    return collapsed ? Status::kCollapsed : Status::kOk;
  }

  std::vector<Shape> shapes(const MatrixView& parameters,
                            const Vector& proportions) const override {
    const Index d = dimension();
    const Vector pooled = parameters.bottomRows(d * d).lazyProduct(proportions);
    const Eigen::Map<const Matrix> pool(pooled.data(), d, d);
    const Cholesky root(pool);
    std::vector<Shape> result = Components::shapes(parameters, proportions);
    if (tied_ || !root.exists()) return result;
    const Matrix means = root.whiten(parameters.topRows(d));
    for (Index j = 0; j < parameters.cols(); ++j) {
      const Eigen::Map<const Matrix> own(parameters.col(j).data() + d, d, d);
      const auto exceeds = [&](double share) { return Cholesky(own - share * pool).exists(); };
      const double log_ratio = 2 * (log_normaliser() - peaks_[j] - root.half_log_determinant());
      result[j] = shape(j, exceeds, log_ratio / static_cast<double>(d), means);
    }
    return result;
  }

  double own_covariances_charge(const MatrixView& parameters, const Vector& sizes) const override {
    const Index d = dimension();
    const Vector pooled = parameters.bottomRows(d * d).lazyProduct(sizes) / sizes.sum();
    const Cholesky root(Eigen::Map<const Matrix>(pooled.data(), d, d));
    if (tied_ || !root.exists()) return 0;
    Matrix ratios(d, parameters.cols());
    for (Index j = 0; j < parameters.cols(); ++j) {
      const Eigen::Map<const Matrix> own(parameters.col(j).data() + d, d, d);
      ratios.col(j) = symmetric_eigen(root.whiten(root.whiten(own).transpose())).values;
    }
    return covariance_charge(ratios, sizes, true);
  }

  Vector units(const VectorView& parameters) const override {
    const Index d = dimension();
    const Vector spreads =
        Eigen::Map<const Matrix>(parameters.data() + d, d, d).diagonal().cwiseSqrt();
    Vector result(size(d));
    result.head(d) = spreads;
    Eigen::Map<Matrix>(&result[d], d, d) = std::sqrt(2.0) * spreads * spreads.transpose();
    return result;
  }

 private:
  // `root` is that of the pooled covariance.
  void raise_to_floor(Eigen::Map<Matrix> covariance, const Cholesky& root) const {
    const Eigensystem relative = symmetric_eigen(root.whiten(root.whiten(covariance).transpose()));
    const Matrix axes = product(root.root().transpose(), relative.vectors) *
                        relative.values.cwiseMax(floor_).cwiseSqrt().asDiagonal();
    covariance = axes.lazyProduct(axes.transpose());
  }

  bool tied_;
  std::vector<Matrix> whiteners_;
};

class AxisGaussian final : public Gaussian {
 public:
  AxisGaussian(const Vector& scales, double max_ratio, bool spherical)
      : Gaussian(scales, max_ratio), spherical_(spherical) {}

  std::unique_ptr<Components> clone() const override {
    return std::make_unique<AxisGaussian>(*this);
  }

  Index size(Index d) const override { return 2 * d; }

  // A sum of squared t's has about the F law whose variance matches.
  MisfitLaw law(const VectorView& /*parameters*/, double size, double /*total*/) const override {
    const auto d = static_cast<double>(dimension());
    const double each = std::max(size - 1, 1.0);
    return {(size + 1) / each, d, each * (spherical_ ? d : (d + 2) / 3), d,
            size > 3 ? 1 / (size * d) : 0};
  }

  void loosen(Eigen::Ref<Vector> parameters, double /*size*/, const Vector& steps) const override {
    parameters.tail(dimension()) += rounding_variances(steps);
  }

  bool prepare(const MatrixView& parameters) override {
    means_ = parameters.topRows(dimension());
    precisions_ = parameters.bottomRows(dimension()).cwiseSqrt().cwiseInverse();
    peaks_ = precisions_.array().log().colwise().sum().transpose() + log_normaliser();
    return (parameters.bottomRows(dimension()).array() > 0).all() && peaks_.allFinite();
  }

  void log_density(Index component, const MatrixView& x, Eigen::Ref<Vector> out) const override {
    squared_axis_distances(x, means_.col(component), precisions_.col(component), out);
    out = peaks_[component] - 0.5 * out.array();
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
    if (!pool.allFinite()) return Status::kFailed;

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
    const Vector pool = variances.lazyProduct(proportions);
    const Matrix means =
        pool.cwiseSqrt().cwiseInverse().asDiagonal() * parameters.topRows(dimension());
    std::vector<Shape> result;
    for (Index j = 0; j < parameters.cols(); ++j) {
      const Array ratios = variances.col(j).array() / pool.array();
      const auto exceeds = [&](double share) { return ratios.minCoeff() > share; };
      result.push_back(shape(j, exceeds, ratios.log().mean(), means));
    }
    return result;
  }

  double own_covariances_charge(const MatrixView& parameters, const Vector& sizes) const override {
    const auto variances = parameters.bottomRows(spherical_ ? 1 : dimension());
    const Vector pool = variances.lazyProduct(sizes) / sizes.sum();
    return covariance_charge(pool.cwiseInverse().asDiagonal() * variances,
                             sizes * (spherical_ ? static_cast<double>(dimension()) : 1), false);
  }

  Vector units(const VectorView& parameters) const override {
    Vector result(parameters.size());
    result << parameters.tail(dimension()).cwiseSqrt(),
        std::sqrt(2.0) * parameters.tail(dimension());
    return result;
  }

 private:
  bool spherical_;
  Matrix precisions_;
};

}  // namespace

std::unique_ptr<Components> gaussian_components(Covariance covariance, const Vector& scales,
                                                double max_ratio) {
  if (covariance == Covariance::kFull || covariance == Covariance::kTied) {
    return std::make_unique<DenseGaussian>(scales, max_ratio, covariance == Covariance::kTied);
  }
  return std::make_unique<AxisGaussian>(scales, max_ratio, covariance == Covariance::kSpherical);
}

}  // namespace owl
