#include "left_out_residuals.h"

#include "../numeric/median_polish.h"

namespace owl {

void LeftOutResiduals::predict(const Vector& weights) {
  model_.design().leave_one_out(
      {model_.working(), weights, model_.mass(), repeats_, model_.has_counts()}, others_);
}

bool LeftOutResiduals::is_regular(Index row) const {
  return others_.variances[row] < kInfinity && model_.working().half_deviances[row] != kInfinity;
}

double LeftOutResiduals::irregular_square(Index row) const {
  return model_.working().half_deviances[row] == kInfinity ? kInfinity : 0;
}

Vector LeftOutResiduals::squares(const Context& context) const {
  Vector result(model_.rows());
  for_each_block(context, model_.rows(), [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i)
      result[i] = is_regular(i) ? square(i) : irregular_square(i);
  });
  return result;
}

FittedRows LeftOutResiduals::fitted_rows(const Vector& eta) const {
  Vector residuals(model_.rows());
  for (Index i = 0; i < residuals.size(); ++i)
    residuals[i] = is_regular(i) ? signed_residual(i) : irregular_square(i);
  return {eta, std::move(residuals)};
}

namespace {

class LeftOutNormal final : public LeftOutResiduals {
 public:
  LeftOutNormal(const Regression& model, bool repeats) : LeftOutResiduals(model, repeats) {}

  void start_scale(const Vector& /*weights*/, const Context& context) override {
    set_variance(scale_ * resistant_variance(squares(context).cwiseSqrt()));
  }

  void step_scale(const Vector& squares, const Vector& weights, const Trimming& trimming) override {
    ScaleSums sums;
    for (Index i = 0; i < squares.size(); ++i) {
      if (weights[i] > 0 && is_regular(i) && squares[i] != kInfinity) {
        sums.add(weights[i] * model_.mass()[i], squares[i], 1);
      }
    }
    if (sums.expected > 0) {
      set_variance(scale_ * sums.observed / trimming.consistency() / sums.expected);
    }
  }

  double scale_move(double last) const override { return std::abs(scale_ - last) / last; }
  Vector reference_scale() const override { return Vector::Constant(3, std::log(scale_)); }

 private:
  void set_variance(double variance) { scale_ = std::max(variance, model_.least_variance()); }

  double error(Index row) const { return model_.working().residuals(row) - others_.shifts[row]; }

  // The error's variance is the scale times 1 / information + the prediction's.
  double square(Index row) const override {
    const double information = model_.working().information(row);
    return error(row) * error(row) * information /
           (scale_ * (1 + information * others_.variances[row]));
  }

  double signed_residual(Index row) const override {
    return std::copysign(std::sqrt(square(row)), error(row));
  }
};

}  // namespace

std::unique_ptr<LeftOutResiduals> left_out_normal(const Regression& model, bool repeats) {
  return std::make_unique<LeftOutNormal>(model, repeats);
}

}  // namespace owl
