#include "quantile_reference.h"

#include "../design/scale_model.h"
#include "further_predictors.h"

namespace owl {
namespace {

class QuantileReference final : public Reference {
 public:
  explicit QuantileReference(DenseRegression& model)
      : Reference(model),
        regression_(model),
        family_(*scale_family(model)),
        rows_(model.data().observations) {
    const double total = model.mass().total();
    free_share_ = std::max(1 - static_cast<double>(model.dense().x().cols()) / total, 1 / total);
    Vector shares = free_share_ * model.mass().values();
    for (Index i = 0; i < shares.size(); ++i) {
      if (!family_.is_censored(rows_, i)) continue;
      shares[i] *= tuning::kCensoredDf;
      censored_ = true;
    }
    df_ = scale_df(model.dense().matrix(1), shares);
  }

  Vector squared_residuals(const Vector& theta, const Vector& /*loglik*/,
                           const RuleState& state) override {
    constexpr double kUnreached = 0.75;  // a half deviance below which no score reaches kLeastCut
    const Matrix eta = regression_.linear_predictors(theta);
    const Vector& half_deviances = regression_.working().half_deviances;
    Vector squares(eta.rows());
    for (Index i = 0; i < squares.size(); ++i) {
      const double z = half_deviances[i] < kUnreached ? 0 : nearest(scores(eta, i, state.scale));
      squares[i] = std::max(z * z, vast_square(eta, i, state.scale));
    }
    return squares;
  }

  FittedRows fitted_rows(const Vector& theta, const Vector& /*loglik*/,
                         const Vector& scale) override {
    const Matrix eta = regression_.linear_predictors(theta);
    FittedRows rows = model_.fitted_rows(theta);
    rows.penalties.resize(eta.rows());
    if (censored_) rows.limits.resize(eta.rows(), 2);
    for (Index i = 0; i < eta.rows(); ++i) {
      const Limits own = scores(eta, i, scale);
      rows.residuals[i] = nearest(own);
      rows.penalties[i] = vast_square(eta, i, scale);
      for (Index j = 0; j < rows.limits.cols(); ++j) rows.limits(i, j) = own[j];
    }
    return rows;
  }

  Vector initial_scale(const Vector& theta, const Vector& /*weights*/) override {
    return Eigen::Vector2d(0, log_sds(regression_, theta).maxCoeff());
  }

  // Clean rows cannot have lost more than all the rows did.
  Vector next_scale(const Vector& scale, const WeightSums& sums,
                    const Trimming& trimming) const override {
    const double expected = 1 - trimming.mean_weight();
    const double share = sums.lost_share() < expected ? sums.lost_share() / expected : 1;
    Vector next = scale;
    next[kShrinkage] = -std::log1p(share * (trimming.consistency() - 1));
    return next;
  }

  std::vector<InitialEstimate> initial_estimates(const RuleSettings& settings,
                                                 const Context& context) override {
    std::vector<InitialEstimate> found;
    SearchSettings own = settings.search;
    for (const double share : radii()) {
      own.eps = share * settings.max_eps;
      const Vector theta = resistant_start(regression_, own, context);
      if (theta.size() == 0) continue;
      found.push_back({own.eps, theta, {tuning::kFirstCut, initial_scale(theta, Vector())}});
      widen_background(theta, context);
    }
    return found;
  }

  double contaminated_loglik(const Vector& theta, const Vector& /*scale*/,
                             const Vector& weights) override {
    Vector loglik(model_.rows());
    model_.loglik(theta, loglik, Context());
    return with_background(loglik, background_, weights);
  }

  Vector weight_slopes(const Vector& theta, const Vector& scale) const override {
    const Matrix eta = regression_.linear_predictors(theta);
    Vector slopes(eta.rows());
    for (Index i = 0; i < slopes.size(); ++i) {
      const double factor = square_factor(eta, i, scale);
      const double square = 2 * factor * regression_.working().half_deviances[i];
      slopes[i] = factor * normal_square_slope(square, df_[i]);
    }
    return slopes;
  }

 private:
  // The entries of the scale. The second is the largest log(sd) of the initial estimate.
  enum : std::uint8_t { kShrinkage, kLargestLogSd };

  using Limits = std::array<double, 2>;

  // Under censoring a large radius can take all the events, so smaller ones compete, as for counts.
  std::vector<double> radii() const override {
    if (censored_) return {tuning::kDiscreteRadii.begin(), tuning::kDiscreteRadii.end()};
    return {1, 0};
  }

  static double nearest(const Limits& limits) {
    return limits[0] <= limits[1] ? std::clamp(0.0, limits[0], limits[1]) : kInfinity;
  }

  // The fitted variance over the reference's, which allows for the trimming, the coefficients and
  // any rounding.
  double square_factor(const Matrix& eta, Index row, const Vector& scale) const {
    const double factor = free_share_ * std::exp(-scale[kShrinkage]);
    if (regression_.data().rounding == 0) return factor;
    const double variance = std::exp(2 * family_.scale_slope() * eta(row, 1));
    return std::min(factor, variance / regression_.least_variance());
  }

  Limits scores(const Matrix& eta, Index row, const Vector& scale) const {
    Limits limits = family_.normal_scores(rows_, row, ScaleFamily::row_of(eta, row));
    const double factor = square_factor(eta, row, scale);
    const auto widened = [&](double z) {
      return std::copysign(std::sqrt(normal_square(factor * z * z, df_[row])), z);
    };
    const double lower = widened(limits[0]);
    return {lower, limits[1] == limits[0] ? lower : widened(limits[1])};
  }

  // At a far predictor an sd may be vast. No residual is then large, and yet the row pulls on the
  // dispersion. So an sd far beyond the others' and the row's own distance is itself a residual.
  double vast_square(const Matrix& eta, Index row, const Vector& scale) const {
    const double log_sd = family_.scale_slope() * eta(row, 1) - std::log(tuning::kVastMean);
    if (!(log_sd > scale[kLargestLogSd])) return 0;
    const double own = safe_log(family_.distance(rows_, row, eta(row, 0)));
    const double excess = log_sd - std::max(scale[kLargestLogSd], own);
    return excess > 0 ? std::pow(tuning::kVastSlope * excess, 2) : 0;
  }

  // The outliers' density is a wide Cauchy about whichever initial estimate suits the row best.
  void widen_background(const Vector& theta, const Context& context) {
    constexpr double kFarthest = 1e100;  // half deviance
    constexpr double kSquaredWidth = tuning::kBackgroundWidth * tuning::kBackgroundWidth;
    Vector loglik(model_.rows());
    model_.loglik(theta, loglik, context);
    if (background_.size() == 0) background_.setConstant(loglik.size(), -2 * std::log(kFarthest));
    for (Index i = 0; i < loglik.size(); ++i) {
      const double half_deviance = regression_.working().half_deviances[i];
      if (!(half_deviance < kFarthest)) continue;
      const double peak = regression_.row_peak(i);
      const double own = peak + kLogRootTwoPi - std::log(kPi * tuning::kBackgroundWidth) -
                         std::log1p(2 * half_deviance / kSquaredWidth);
      background_[i] = std::max(background_[i], own);
    }
  }

  DenseRegression& regression_;
  const ScaleFamily& family_;
  const Observations& rows_;
  double free_share_;  // of the rows, beyond the location's coefficients
  bool censored_ = false;
  Vector df_;
  Vector background_;
};

}  // namespace

std::shared_ptr<Reference> quantile_reference(DenseRegression& model) {
  return std::make_shared<QuantileReference>(model);
}

}  // namespace owl
