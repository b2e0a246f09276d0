#include "scale_judge.h"

namespace owl {
namespace {

// The bisquare's constant at which an S-estimate resists half of the rows, squared.
constexpr double kBisquare = 1.547645 * 1.547645;

// The S-estimate's scale counts as so many rows, which keeps a small sample from
// trimming itself away. With 10, clean samples of 30 lose 7% of their efficiency.
constexpr double kAnchorRows = 30;

// When most rows fit exactly, the others are typically given this surprise: enough to
// take nearly all their weight, and so little that the scale stays above 0.
constexpr double kInexactSurprise = 5;

// Iterates towards the S-estimate: the theta whose residuals have the least bisquare
// scale. It reports the log of that scale as okl.
class SmoothScaleSteps final : public Steps {
 public:
  SmoothScaleSteps(Model& model, LogUnit log_unit, Index spent, double least, Context context)
      : loglik(model.rows()),
        model_(model),
        log_unit_(log_unit),
        half_((model.mass().total() - static_cast<double>(spent)) / 2),
        least_(least),
        context_(std::move(context)) {}

  double weigh(const Vector& theta) override {
    constexpr double kLargest = 1e200;
    model_.loglik(theta, loglik, context_);
    squares_ = model_.squares(theta, loglik);
    if (squares_.hasNaN()) return kInfinity;
    squares_ = squares_.cwiseMin(kLargest);
    const double unit = unit_ = log_unit_(theta);
    const double most = std::exp(std::min(unit - least_, std::log(kLargest) / 2)) / kBisquare;
    const double guess = std::isnan(log_variance_) ? 1 : std::exp(unit - log_variance_);
    const double precision = solve_precision(std::min(guess / kBisquare, most), most);
    weights = (1 - precision * squares_).max(0.0).square();
    log_variance_ = unit - std::log(precision * kBisquare);
    return log_variance_ / 2;
  }

  Status refit(Vector& theta) override { return model_.refit(weights, theta, context_); }
  Vector standardise(const Vector& change) const override { return model_.standardise(change); }

  // The bisquare rewards an exact fit to a tight cluster of outliers. So minima are compared
  // by its geometric mean with a scale that ignores how small the smaller residuals are:
  // the one beyond which, softly, kOuterShare of them lie. This is the log of that mean.
  double fair_scale() const {
    constexpr double kOuterShare = 0.45;
    constexpr int kMostSteps = 30;
    constexpr double kLongestStep = 4;
    constexpr double kLastStep = 0.05;
    const Array sixths = (squares_ * std::exp(unit_ - log_variance_)).min(1e50).cube();
    Array outside(sixths.size());
    double level = 0;  // 6 log(that scale / the bisquare's)
    for (int step = 0; step < kMostSteps; ++step) {
      outside = sixths / (sixths + std::exp(level));
      const double change =
          (mass().sum(outside) - 2 * half_ * kOuterShare) / mass().sum(outside * (1 - outside));
      if (std::isnan(change)) break;
      level += std::clamp(change, -kLongestStep, kLongestStep);
      if (std::abs(change) < kLastStep) break;
    }
    return std::max(log_variance_ / 2 + level / 12, least_ / 2);
  }

  Vector loglik;
  Vector weights;

 private:
  const RowMass& mass() const { return model_.mass(); }

  // The root of sum(1 - (1 - precision * squares)+^3) = half, which rises and is concave.
  double solve_precision(double precision, double most) const {
    constexpr int kMostSteps = 200;
    constexpr double kLastStep = 1e-3;  // Newton's next would be about its square
    constexpr double kLongestStep = 8;
    for (int step = 0; step < kMostSteps; ++step) {
      const auto room = (1 - precision * squares_).max(0.0);
      const double excess = mass().total() - mass().sum(room.cube()) - half_;
      const double slope = 3 * mass().sum(room.square() * squares_);
      const double factor =
          std::clamp(1 - excess / (slope * precision), 1 / kLongestStep, kLongestStep);
      if (std::isnan(factor)) break;
      precision = std::min(precision * factor, most);
      if (std::abs(factor - 1) < kLastStep || precision == most) break;
    }
    return precision;
  }

  Model& model_;
  LogUnit log_unit_;
  double half_;
  double least_;
  Context context_;
  Array squares_;
  double unit_ = 0;
  double log_variance_ = std::nan("");
};

// The spread is three log variances: the judge's own, its anchor and its floor.
class ScaleJudge final : public Judge {
 public:
  // With a scale of half the step, a tie's neighbours are within any cut.
  ScaleJudge(Model& model, LogUnit log_unit, Index spent, double step)
      : Judge(model), log_unit_(log_unit), spent_(spent), least_(2 * std::log(step / 2)) {}

  Vector surprises(const Vector& theta, const Vector& loglik, const Verdict& verdict) override {
    Vector squares = model_.squares(theta, loglik);
    squares *= std::exp(log_unit_(theta) - verdict.spread[0]);
    return squares;
  }

  void add_sums(const Vector& surprises, const Vector& trust, const Vector& /*spread*/,
                TrustSums& sums) const override {
    sums.first = trust.dot(surprises);
    if (std::isnan(sums.first))
      sums.first = (trust.array() > 0).select(trust.cwiseProduct(surprises), 0.0).sum();
  }

  Vector next_spread(const Verdict& verdict, const TrustSums& sums) const override {
    Vector spread = verdict.spread;
    const double kept = shrinkage(verdict.cut, tails(), [](double z) { return z * z; });
    const double squares = sums.first / kept + kAnchorRows * std::exp(spread[1] - spread[0]);
    const double rows = std::max(sums.trust - static_cast<double>(spent_), 0.0) + kAnchorRows;
    spread[0] = std::max(spread[0] + std::log(squares / rows), spread[2]);
    return spread;
  }

  std::vector<Opening> openings(const RuleSettings& settings, const Context& context) override {
    const Refine refine = [this](Model& model, double /*eps*/, const Vector& start,
                                 const Stopping& stopping, const Context& inner) {
      if (start.size() == 0) return Solution();
      SmoothScaleSteps steps(model, log_unit_, spent_, least_, inner);
      Run run = alternate(steps, start, {stopping.max_iterations, kScaleTolerance}, inner);
      if (run.status != Status::kFailed) run.okl = steps.fair_scale();
      return Solution{std::move(run), {}, std::move(steps.weights), std::move(steps.loglik)};
    };
    const std::vector<Vector> starts =
        explore(model_, settings.max_eps, plan(settings), refine, settings.search, context).starts;
    if (starts.empty()) return {};
    const Run run = refine(model_, 0, starts.front(), kRough, context).run;
    if (run.status == Status::kFailed) return {};
    return {{settings.max_eps, run.theta, {kFirstCut, first_spread(run.theta, Vector())}}};
  }

  Vector first_spread(const Vector& theta, const Vector& /*trust*/) override {
    constexpr double kRounding = 100;  // squares below it are those of a collapsed scale
    constexpr double kNoFloor = 100;   // but a finite one, which extrapolation can carry
    SmoothScaleSteps steps(model_, log_unit_, spent_, least_, Context());
    double anchor = 2 * steps.weigh(theta);
    double floor = least_;
    Vector refitted = theta;
    if (steps.refit(refitted) == Status::kCollapsed && least_ == -kInfinity) {
      model_.loglik(refitted, steps.loglik, Context());
      const Array squares = model_.squares(refitted, steps.loglik);
      const double typical =
          model_.mass().typical_size(Vector((squares > kRounding).select(squares, 0.0)));
      floor = log_unit_(refitted) +
              std::log(std::max(typical / (kInexactSurprise * kInexactSurprise), kRounding));
    }
    // The S-estimate's own residuals are smaller than the errors.
    anchor += 2 * std::log1p(static_cast<double>(spent_) / model_.mass().total());
    anchor = std::max(anchor, floor);
    return Eigen::Vector3d(anchor, anchor, std::max(floor, anchor - kNoFloor));
  }

  Vector steepness(const Vector& theta, const Vector& spread) const override {
    return Vector::Constant(model_.rows(), std::exp(log_unit_(theta) - spread[0]));
  }

  double anchor_rows(const Vector& spread) const override {
    constexpr double kRounding = 1e-6;
    return spread[0] > spread[2] + kRounding ? kAnchorRows : kInfinity;
  }

 private:
  // The S-estimate is only a start and an anchor.
  static constexpr double kScaleTolerance = 1e-2;

  // Small data get the starts that a usual share of outliers needs. Larger data, on
  // which starts cost little by comparison, get up to those of the largest share.
  SearchPlan plan(const RuleSettings& settings) const {
    constexpr double kUsualShare = 0.15;
    constexpr Index kRowsPerStart = 50;
    constexpr int kFinalists = 5;
    SearchPlan plan = model_.plan(std::min(kUsualShare, settings.max_eps));
    const auto affordable = static_cast<int>(model_.mass().extent() / kRowsPerStart);
    plan.starts = std::max(plan.starts, std::min(model_.plan(settings.max_eps).starts, affordable));
    if (settings.search.starts >= 0) plan.starts = settings.search.starts;
    plan.screening_steps -= 1;
    plan.finalists = std::min(plan.finalists, kFinalists);
    return plan;
  }

  LogUnit log_unit_;
  Index spent_;
  double least_;
};

}  // namespace

std::unique_ptr<Judge> scale_judge(Model& model, LogUnit log_unit, Index spent, double step) {
  return std::make_unique<ScaleJudge>(model, log_unit, spent, step);
}

}  // namespace owl
