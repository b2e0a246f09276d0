// Components with independent discrete columns. A mean is their only parameter,
// and the log-probability is linear in the data.
#ifndef OWL_MIXTURE_DISCRETE_H
#define OWL_MIXTURE_DISCRETE_H

#include "../inner_loops.h"
#include "../special.h"
#include "components.h"

namespace owl {

class DiscreteComponents : public Components {
 public:
  Index size(Index d) const override { return d; }

  void log_density(Index component, const MatrixView& x, Eigen::Ref<Vector> out) const override {
    out.setConstant(intercepts_[component]);
    add_product(x, slopes_.col(component), out);
  }

  Moments moments(const MatrixView& centred, const VectorView& weights) const override {
    return {weights.sum(), 0, centred.transpose() * weights, Matrix()};
  }

 protected:
  // Means stay this far from the edge, so that no row is impossible. A seed
  // keeps further away, or rows could never change component.
  static double margin(bool seeding) { return seeding ? 1e-2 : 1e-10; }

  Matrix slopes_;
  Vector intercepts_;
};

class BernoulliComponents final : public DiscreteComponents {
 public:
  std::unique_ptr<Components> clone() const override {
    return std::make_unique<BernoulliComponents>(*this);
  }

  Vector base_measure(const MatrixView& x) const override { return Vector::Zero(x.rows()); }

  bool prepare(const MatrixView& parameters) override {
    const auto means = parameters.array();
    if (!(means > 0 && means < 1).all()) return false;
    slopes_ = (means / (1 - means)).log();
    intercepts_ = (1 - means).log().colwise().sum().transpose();
    return true;
  }

  Status maximise(const std::vector<Moments>& /*moments*/, bool pooled,
                  Eigen::Ref<Matrix> parameters) override {
    parameters = parameters.cwiseMax(margin(pooled)).cwiseMin(1 - margin(pooled));
    return Status::kOk;
  }

  Vector units(const VectorView& parameters) const override {
    return (parameters.array() * (1 - parameters.array())).sqrt();
  }
};

class PoissonComponents final : public DiscreteComponents {
 public:
  std::unique_ptr<Components> clone() const override {
    return std::make_unique<PoissonComponents>(*this);
  }

  Vector base_measure(const MatrixView& x) const override {
    return x.unaryExpr([](double count) { return -log_gamma(count + 1); }).rowwise().sum();
  }

  bool prepare(const MatrixView& parameters) override {
    if (!(parameters.array() > 0).all()) return false;
    slopes_ = parameters.array().log();
    intercepts_ = -parameters.colwise().sum().transpose();
    return true;
  }

  Status maximise(const std::vector<Moments>& /*moments*/, bool pooled,
                  Eigen::Ref<Matrix> parameters) override {
    parameters = parameters.cwiseMax(margin(pooled));
    return Status::kOk;
  }

  Vector units(const VectorView& parameters) const override { return parameters.cwiseSqrt(); }
};

}  // namespace owl

#endif
