#include "gaussian.h"

#include <cmath>

#include "../inner_loops.h"
#include "../linear_algebra.h"

namespace owl {
namespace {

// Bounds on variances, and on distances between means, in pooled units.
constexpr double kClumpOnAverage = 1.0 / 8;
constexpr double kClumpInOneDirection = 1.0 / 100;
constexpr double kSliverOnAverage = 1.0 / 4;
constexpr double kSliverDistance = 4;
// A pooled variance below this share of the squared scale is rounding error.
constexpr double kCollapsed = 1e-20;
constexpr double kCollinear = 1e-13;

class Gaussian : public Components {
 public:
  Gaussian(Vector scales, double max_ratio) : scales_(std::move(scales)), floor_(1 / max_ratio) {}

  double peak(Index component) const override { return peaks_[component]; }
  bool bounded() const override { return bounded_; }
  Shape shape(Index component) const override { return shapes_[component]; }

 protected:
  Index dimension() const { return scales_.size(); }
  double log_normaliser() const { return -static_cast<double>(dimension()) * kLogRootTwoPi; }
  Vector smallest_variances() const { return kCollapsed * scales_.cwiseAbs2(); }

  // With a standard deviation of half the step, a tie's neighbours are within any cut.
  static Vector rounding_variances(const Vector& steps) { return (steps / 2).cwiseAbs2(); }

  // `thin` and `mean_log_ratio` compare the component's variances with the pooled
  // ones, and `means` are whitened by those.
  void judge_shape(Index component, bool thin, double mean_log_ratio, const Matrix& means) {
    Vector distances = (means.colwise() - means.col(component)).colwise().norm();
    distances[component] = kInfinity;
    if (mean_log_ratio < std::log(kSliverOnAverage) && distances.minCoeff() < kSliverDistance) {
      shapes_[component] = Shape::kSliver;
    } else if (thin || mean_log_ratio < std::log(kClumpOnAverage)) {
      shapes_[component] = Shape::kClump;
    }
  }

  Vector scales_;
  double floor_;
  Matrix means_;
  Vector peaks_;
  std::vector<Shape> shapes_;
  bool bounded_ = false;
};

class DenseGaussian final : public Gaussian {
 public:
  DenseGaussian(const Vector& scales, double max_ratio, bool tied)
      : Gaussian(scales, max_ratio), tied_(tied) {}

  std::unique_ptr<Components> clone() const override {
    return std::make_unique<DenseGaussian>(*this);
  }

  Index size(Index d) const override { return d + d * d; }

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
      whiteners_[j] = root.whiten(Matrix::Identity(d, d));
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
    return {sums(d, d), 0, sums.col(d).head(d), sums.topLeftCorner(d, d)};
  }

  Status maximise(const std::vector<Moments>& moments, bool pooled,
                  Eigen::Ref<Matrix> parameters) override {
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
    shapes_.assign(parameters.cols(), Shape::kOrdinary);
    bounded_ = false;
    const Matrix means = collapsed ? Matrix() : root.whiten(parameters.topRows(d));
    for (Index j = 0; j < parameters.cols(); ++j) {
      if (tied_ || pooled || collapsed || parameters.cols() == 1) {
        covariance(j) = pool;
      } else {
        const bool thin = bound(covariance(j), pool, root);
        const Cholesky own(covariance(j));
        const double log_ratio =
            own.exists() ? 2 * (own.half_log_determinant() - root.half_log_determinant())
                         : -kInfinity;
        judge_shape(j, thin, log_ratio / static_cast<double>(d), means);
      }
    }
    return collapsed ? Status::kCollapsed : Status::kOk;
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
  // Raises the variances that lie below the floor, and says whether any is as small as a clump's.
  bool bound(Eigen::Map<Matrix> covariance, const Matrix& pool, const Cholesky& root) {
    const auto exceeds = [&](double share) { return Cholesky(covariance - share * pool).exists(); };
    const bool thin = !exceeds(std::max(kClumpInOneDirection, floor_));
    if (thin && !exceeds(floor_)) {
      bounded_ = true;
      const Eigensystem relative =
          symmetric_eigen(root.whiten(root.whiten(covariance).transpose()));
      const Matrix axes = product(root.root().transpose(), relative.vectors) *
                          relative.values.cwiseMax(floor_).cwiseSqrt().asDiagonal();
      covariance = axes.lazyProduct(axes.transpose());
    }
    return thin;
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
    Moments sums{weights.sum(), 0, Vector(dimension()), Matrix(dimension(), 1)};
    transposed_product(centred, weights, sums.first);
    for (Index j = 0; j < dimension(); ++j) {
      sums.second(j) = centred.col(j).cwiseAbs2().dot(weights);
    }
    return sums;
  }

  Status maximise(const std::vector<Moments>& moments, bool pooled,
                  Eigen::Ref<Matrix> parameters) override {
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
    shapes_.assign(parameters.cols(), Shape::kOrdinary);
    bounded_ = false;
    const Matrix means =
        pool.cwiseSqrt().cwiseInverse().asDiagonal() * parameters.topRows(dimension());
    for (Index j = 0; j < parameters.cols(); ++j) {
      bounded_ = bounded_ || (variances.col(j).array() < floor_ * pool.array()).any();
      variances.col(j) = pooled ? pool : Vector(variances.col(j).cwiseMax(floor_ * pool));
      const Eigen::ArrayXd ratios = variances.col(j).array() / pool.array();
      judge_shape(j, ratios.minCoeff() < kClumpInOneDirection, ratios.log().mean(), means);
    }
    return collapsed ? Status::kCollapsed : Status::kOk;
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
