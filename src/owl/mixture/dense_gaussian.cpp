// Gaussian components with full, shrunk or tied covariance matrices.
#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/symmetric_eigen.h"
#include "covariance_charge.h"
#include "covariance_prior.h"
#include "gaussian.h"

namespace owl {
namespace {

class DenseGaussian final : public Gaussian {
 public:
  DenseGaussian(const Vector& scales, double max_ratio, Form form)
      : Gaussian(scales, max_ratio), form_(form) {}

  std::unique_ptr<Components> clone() const override {
    return std::make_unique<DenseGaussian>(*this);
  }

  Index size(Index d) const override { return d + d * d; }
  bool is_dense() const override { return true; }
  bool is_full() const override { return form_ == Form::kFull; }
  bool is_shrunk() const override { return form_ == Form::kShrunk; }

  // Hotelling's law, for as many rows as the covariance rests on.
  DistanceLaw law(const VectorView& /*parameters*/, double size, double total) const override {
    const auto d = static_cast<double>(dimension());
    const double rows = form_ == Form::kTied ? total : std::min(size + prior_.rows, total);
    const double freedom = std::max(rows - d - 1, 1.0);
    return {rows * (1 + 1 / size) / freedom, d, freedom, d, rows > d + 2 ? 1 / rows : 0};
  }

  void widen(Eigen::Ref<Vector> parameters, double /*size*/, const Vector& steps) const override {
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
    prior_ = shrinks(parameters.cols()) ? covariance_prior(whiteners_) : CovariancePrior();
    return all_finite(peaks_) && std::isfinite(prior_.penalty);
  }

  double penalty() const override { return prior_.penalty; }

  Vector precisions(Index component) const override {
    return column_sums(whiteners_[component].cwiseAbs2());
  }

  void add_variances(const Vector& sums, Moments& moments) const override {
    moments.second.diagonal() += sums;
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
      covariance(j) = moments[j].second / moments[j].weight - outer_product(shift, shift);
      pool += moments[j].weight * covariance(j);
      total += moments[j].weight;
    }
    pool /= total;
    if (!all_finite(pool)) return Status::kFailed;

    const Vector least = smallest_variances().cwiseMax(kCollinear * pool.diagonal());
    Cholesky root(pool);
    const bool collapsed =
        !root.exists() || (root.root().diagonal().array().square() < least.array()).any();
    if (collapsed) pool.diagonal() += least;
    const bool pooled =
        form_ == Form::kTied || labels == Labels::kSeeded || collapsed || parameters.cols() == 1;
    if (!pooled && shrinks(parameters.cols())) {
      const CovariancePrior prior =
          labels == Labels::kFitted ? prior_ : first_covariance_prior(pool);
      if (prior.scatter.size() == 0) return Status::kFailed;
      for (Index j = 0; j < parameters.cols(); ++j) {
        const double weight = moments[j].weight;
        covariance(j) = (weight * covariance(j) + prior.scatter) / (weight + prior.rows);
      }
    }
    for (Index j = 0; j < parameters.cols(); ++j) {
      if (pooled) {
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
    const Vector pooled = times(parameters.bottomRows(d * d), proportions);
    const Eigen::Map<const Matrix> pool(pooled.data(), d, d);
    const Cholesky root(pool);
    std::vector<Shape> result = Components::shapes(parameters, proportions);
    if (!is_full() || !root.exists()) return result;
    const Matrix means = root.whiten(parameters.topRows(d));
    for (Index j = 0; j < parameters.cols(); ++j) {
      const Eigen::Map<const Matrix> own(parameters.col(j).data() + d, d, d);
      const auto exceeds = [&](double share) { return Cholesky(own - share * pool).exists(); };
      const double log_ratio = 2 * (log_normaliser() - peaks_[j] - root.half_log_determinant());
      result[j] = shape(j, exceeds, log_ratio / static_cast<double>(d), means);
    }
    return result;
  }

  CovarianceCosts covariance_costs(const MatrixView& parameters,
                                   const Vector& sizes) const override {
    if (is_shrunk()) return prior_.costs(sizes);
    const Index d = dimension();
    const Vector pooled = times(parameters.bottomRows(d * d), sizes) / sizes.sum();
    const Cholesky root(Eigen::Map<const Matrix>(pooled.data(), d, d));
    if (!is_full() || !root.exists()) return {};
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
    Eigen::Map<Matrix>(&result[d], d, d) = outer_product(std::sqrt(2.0) * spreads, spreads);
    return result;
  }

 private:
  bool shrinks(Index components) const { return is_shrunk() && components > 1; }

  // `root` is that of the pooled covariance.
  void raise_to_floor(Eigen::Map<Matrix> covariance, const Cholesky& root) const {
    const Eigensystem relative = symmetric_eigen(root.whiten(root.whiten(covariance).transpose()));
    const Matrix axes = scale_columns(product(root.root().transpose(), relative.vectors),
                                      relative.values.cwiseMax(floor_).cwiseSqrt());
    covariance = product(axes, axes.transpose());
  }

  Form form_;
  CovariancePrior prior_;  // at the last prepare()
  std::vector<Matrix> whiteners_;
};

}  // namespace

std::unique_ptr<Components> dense_gaussians(const Vector& scales, double max_ratio, Form form) {
  return std::make_unique<DenseGaussian>(scales, max_ratio, form);
}

}  // namespace owl
