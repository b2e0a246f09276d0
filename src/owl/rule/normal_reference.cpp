#include "normal_reference.h"

namespace owl {
namespace {

class NormalReference final : public Reference {
 public:
  NormalReference(Model& model, const ResidualScale& residuals)
      : Reference(model), residuals_(residuals) {}

  Vector squared_residuals(const Vector& theta, const Vector& loglik,
                           const RuleState& state) override {
    Vector squares = model_.squares(theta, loglik);
    squares *= dispersion_over_variance(theta, state.scale);
    return squares;
  }

  FittedRows fitted_rows(const Vector& theta, const Vector& loglik, const Vector& scale) override {
    FittedRows rows = model_.fitted_rows(theta);
    if (rows.residuals.size() == 0) return rows;
    const Vector squares = squared_residuals(theta, loglik, {0, scale});
    for (Index i = 0; i < squares.size(); ++i)
      rows.residuals[i] = std::copysign(std::sqrt(squares[i]), rows.residuals[i]);
    return rows;
  }

  Vector initial_scale(const Vector& theta, const Vector& /*weights*/) override {
    constexpr double kExactSquare =
        100;                           // smaller squares under a collapsed scale are rounding error
    constexpr double kFarBelow = 100;  // in place of a floor of -Inf, which cannot be extrapolated
    BisquareRule bisquare(model_, residuals_);
    Vector loglik(model_.rows());
    model_.loglik(theta, loglik, Context());
    double anchor = 2 * bisquare.weigh(theta, loglik, Context());
    double floor = residuals_.least_log_variance();
    Vector refitted = theta;
    if (model_.refit(bisquare.weights, refitted, Context()) == Status::kCollapsed &&
        floor == -kInfinity) {
      model_.loglik(refitted, loglik, Context());
      const Array squares = model_.squares(refitted, loglik);
      const double typical =
          model_.mass().typical_size(Vector((squares > kExactSquare).select(squares, 0.0)));
      const double variance = typical / (tuning::kInexactResidual * tuning::kInexactResidual);
      floor = residuals_.log_dispersion(refitted) + std::log(std::max(variance, kExactSquare));
    }
    // The S-estimate's own residuals are smaller than the errors, by about 1 + rank / n.
    anchor += 2 * std::log1p(static_cast<double>(residuals_.rank) / model_.mass().total());
    anchor = std::max(anchor, floor);
    return Eigen::Vector3d(anchor, anchor, std::max(floor, anchor - kFarBelow));
  }

  ScaleSums scale_sums(const Vector& squares, const Vector& weights,
                       const Vector& /*scale*/) const override {
    return {weighted_sum(squares, weights)};
  }

  Vector next_scale(const Vector& scale, const WeightSums& sums,
                    const Trimming& trimming) const override {
    const double squares = sums.scale.observed / trimming.consistency() +
                           tuning::kAnchorRows * std::exp(scale[kAnchor] - scale[kVariance]);
    const double df =
        std::max(sums.kept() - static_cast<double>(residuals_.rank), 0.0) + tuning::kAnchorRows;
    Vector next = scale;
    next[kVariance] = std::max(scale[kVariance] + std::log(squares / df), scale[kFloor]);
    return next;
  }

  std::vector<InitialEstimate> initial_estimates(const RuleSettings& settings,
                                                 const Context& context) override {
    const Refine refine = [this](Model& model, double /*eps*/, const Vector& start,
                                 const Stopping& stopping, const Context& inner) {
      constexpr double kTolerance = 1e-2;  // the S-estimate is only a start and an anchor
      if (start.size() == 0) return Solution();
      BisquareRule bisquare(model, residuals_);
      Solution found =
          alternate(model, bisquare, start, {stopping.max_iterations, kTolerance}, inner);
      if (found.run.status != Status::kFailed) found.run.okl = bisquare.comparison_scale();
      return found;
    };
    const std::vector<Vector> starts =
        explore(model_, settings.max_eps, plan(settings), refine, settings.search, context).starts;
    if (starts.empty()) return {};
    const Run run = refine(model_, 0, starts.front(), kRough, context).run;
    if (run.status == Status::kFailed) return {};
    return {{settings.max_eps, run.theta, {tuning::kFirstCut, initial_scale(run.theta, Vector())}}};
  }

  void add_scale_terms(Index /*row*/, double weight, double square, const Vector& /*scale*/,
                       ScaleSums& sums) const override {
    sums.observed += weight * square;
  }

  Vector weight_slopes(const Vector& theta, const Vector& scale) const override {
    return Vector::Constant(model_.rows(), dispersion_over_variance(theta, scale));
  }

  double anchor_rows(const Vector& scale) const override {
    constexpr double kAtFloor = 1e-6;
    return scale[kVariance] > scale[kFloor] + kAtFloor ? tuning::kAnchorRows : kInfinity;
  }

 private:
  // The entries of the scale, all log variances: the reference's, the S-estimate's, and a bound.
  enum : std::uint8_t { kVariance, kAnchor, kFloor };

  double dispersion_over_variance(const Vector& theta, const Vector& scale) const {
    return std::exp(residuals_.log_dispersion(theta) - scale[kVariance]);
  }

  SearchPlan plan(const RuleSettings& settings) const {
    constexpr int kFinalists = 5;
    SearchPlan plan = model_.plan(std::min(tuning::kUsualShare, settings.max_eps));
    const auto affordable = static_cast<int>(model_.mass().extent() / tuning::kRowsPerStart);
    plan.starts = std::max(plan.starts, std::min(model_.plan(settings.max_eps).starts, affordable));
    if (settings.search.starts >= 0) plan.starts = settings.search.starts;
    plan.screening_steps -= 1;
    plan.finalists = std::min(plan.finalists, kFinalists);
    return plan;
  }

  ResidualScale residuals_;
};

}  // namespace

std::shared_ptr<Reference> normal_reference(Model& model, const ResidualScale& scale) {
  return std::make_shared<NormalReference>(model, scale);
}

}  // namespace owl
