#include "binary_judge.h"

#include "../design/subsets.h"
#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"
#include "../weights/exact.h"

namespace owl {
namespace {

// The share of the rows, least sure first, to which the honest fit is made.
constexpr double kUnsureShare = 0.65;

// Labels are counted beyond these values of -log(probability).
constexpr double kFirstLevel = 1.5;
constexpr double kLevelStep = 0.25;
constexpr Index kLevels = 115;

// The model's expected counts may be too small by this factor, since no link is exact.
constexpr double kLeeway = 1.5;

// A flipped label left in costs more than an honest one taken out, so only this share
// of the expected surprises is subtracted from those seen.
constexpr double kDiscount = 0.25;

// The pilot is found on at most this many rows.
constexpr Index kPilotRows = 4000;
constexpr std::uint64_t kPilotTask = 0xfffffffdU;

// How far a Poisson count exceeds its mean one time in 200. Far out, a false alarm
// costs a row or two, so there it may be one time in 20.
double chance_margin(double expected) {
  const double z = expected < 0.5 ? 1.645 : 2.576;
  return z * std::sqrt(expected) + (z * z - 1) / 6;
}

// The rows in excess, at about the level with most evidence: labels that neither chance nor
// the leeway explains. They count in full once half of them are evidence, and by degrees
// before. Levels are averaged, not picked, so that one row changes little.
double excess_labels(const Array& observed, const Array& expected) {
  constexpr double kSharpness = 16;  // a level with 4% less evidence counts half
  const Array evidence =
      (observed - kLeeway * expected - expected.unaryExpr(&chance_margin)).max(0.0);
  if (evidence.maxCoeff() == 0) return 0;
  const Array votes = (evidence / evidence.maxCoeff()).pow(kSharpness);
  return (votes * (observed - kDiscount * expected).min(2 * evidence)).sum() / votes.sum();
}

// A re-weighted fit has inflated slopes, finds honest labels surprising, and so would
// confirm its own radius. Only its direction is used: the model is refitted to the rows
// that it is least sure of, where flipped labels do little harm. Choosing rows by their
// predictors causes no bias. The refit's uncertainty then moderates its probabilities.
class HonestFit {
 public:
  HonestFit(GlmModel& model, Context context)
      : model_(model), context_(std::move(context)), loglik_(model.rows()) {}

  // Refits from `start`, or afresh if there is none, to the rows that `guide` is unsure of.
  Vector refit(const Vector& guide, Vector start) {
    constexpr int kMostSteps = 25;
    constexpr double kTolerance = 0.01;  // in standard errors of one row; the last step squares it
    Vector confidence = model_.linear_predictors(guide).cwiseAbs();
    confidence = confidence.array().isNaN().select(kInfinity, confidence);
    weights_ =
        (confidence.array() <= model_.mass().quantile(confidence, kUnsureShare)).cast<double>() *
        model_.mass().values().array() / model_.data().prior.column().array();
    Vector theta = start.size() > 0 ? std::move(start) : model_.start_from_rows(weights_, context_);
    if (theta.size() == 0) return guide;
    for (int step = 0; step < kMostSteps; ++step) {
      Vector before = theta;
      model_.loglik(theta, loglik_, context_);
      const Status status = model_.fit(weights_, theta, context_);
      if (status == Status::kFailed) return before;
      if (status != Status::kOk || model_.standardise(theta - before).norm() < kTolerance) break;
    }
    return theta;
  }

  // The share of the labels that are more surprising than theta, from refit(), expects.
  double excess(const Vector& theta) const {
    constexpr double kProbitPerLogit = 3.14159265358979324 / 8;  // squared
    const Vector eta = model_.linear_predictors(theta);
    const Vector variances = predictor_variances(eta);
    Array observed = Array::Zero(kLevels);
    Array expected = Array::Zero(kLevels);
    for (Index i = 0; i < eta.size(); ++i) {
      const double moderation = std::sqrt(1 + kProbitPerLogit * variances[i]);
      const Mean mean =
          model_.family().link().mean(std::isfinite(moderation) ? eta[i] / moderation : eta[i]);
      const double rarer = std::min(mean.value, mean.complement);
      const double position = (-std::log(rarer) - kFirstLevel) / kLevelStep;
      if (!(position >= 0)) continue;
      const auto level = static_cast<Index>(std::min<double>(position, kLevels - 1));
      const double mass = model_.mass()[i];
      expected[level] += mass * rarer;
      if ((model_.data().y.column()[i] == 1) == (mean.value < mean.complement))
        observed[level] += mass;
    }
    for (Index level = kLevels - 2; level >= 0; --level) {
      observed[level] += observed[level + 1];
      expected[level] += expected[level + 1];
    }
    return excess_labels(observed, expected) / model_.mass().total();
  }

 private:
  Vector predictor_variances(const Vector& eta) const {
    const GlmData& data = model_.data();
    const Index p = data.x.cols();
    Vector informations(eta.size());
    for (Index i = 0; i < eta.size(); ++i) {
      informations[i] =
          weights_[i] > 0 ? model_.mass()[i] * model_.family().terms(0, eta[i], 0).information : 0;
    }
    Matrix information =
        crossproduct(data.x.matrix(), informations, informations, context_).topLeftCorner(p, p);
    // A direction that the unsure rows leave open gets a vast variance, and no surprises.
    for (Index j = 0; j < p; ++j) {
      const double scale = typical_size(data.x.column(j).head(std::min(data.x.rows(), kPilotRows)));
      information(j, j) += 1e-10 * information(j, j) + 1e-8 * (scale > 0 ? scale * scale : 1);
    }
    const Cholesky root(information);
    Vector variances = Vector::Constant(eta.size(), kInfinity);
    if (root.exists()) {
      squared_distances(data.x.matrix(), Vector::Zero(p), root.whiten(Matrix::Identity(p, p)),
                        variances);
    }
    return variances;
  }

  GlmModel& model_;
  Context context_;
  Vector loglik_;
  Vector weights_;
};

// It has no spread: a row's squared surprise is its deviance.
class BinaryJudge final : public Judge {
 public:
  explicit BinaryJudge(GlmModel& model) : Judge(model), glm_(model) {}

  Vector surprises(const Vector& theta, const Vector& loglik, const Verdict& /*verdict*/) override {
    return model_.squares(theta, loglik);
  }

  Vector first_spread(const Vector& /*theta*/, const Vector& /*trust*/) override { return {}; }
  Vector next_spread(const Verdict& /*verdict*/, const TrustSums& /*sums*/) const override {
    return {};
  }
  bool settles_cut() const override { return true; }

  std::vector<Opening> openings(const RuleSettings& settings, const Context& context) override {
    SearchSettings own = settings.search;
    Random random(own.seed, kPilotTask);
    const auto sample = model_.mass().extent() > 2 * kPilotRows
                            ? model_.subset(model_.mass().sample(kPilotRows, random))
                            : nullptr;
    GlmModel& pilot_rows = sample ? dynamic_cast<GlmModel&>(*sample) : glm_;
    own.eps = settings.max_eps;
    own.stopping = {kPilotSteps, kRough.tolerance};
    Descent descent{search(pilot_rows, solver_, own, context).run.theta, {}, own.eps};
    if (descent.theta.size() == 0) return {};
    descend(pilot_rows, descent, kMostRounds, settings.max_eps, context);
    if (sample) descend(glm_, descent, 1, settings.max_eps, context);

    own = settings.search;
    own.eps = descent.eps;
    own.explore = false;
    own.warm_starts = {descent.theta};
    const Solution end = search(model_, solver_, own, context);
    if (end.run.status == Status::kFailed) return {};
    return {{settings.max_eps, end.run.theta, {cut_of(end, own.eps), {}}}};
  }

 private:
  // At a large radius the fit runs towards separation, and only its direction is wanted.
  static constexpr int kPilotSteps = 8;
  static constexpr int kMostRounds = 10;

  struct Descent {
    Vector theta;
    Vector honest;
    double eps;
  };

  // Alternates between counting the excess and fitting at that radius, until it repeats.
  void descend(GlmModel& model, Descent& descent, int rounds, double max_eps,
               const Context& context) const {
    HonestFit honest(model, context);
    std::vector<double> tried;
    for (int round = 0; round < rounds; ++round) {
      if (descent.honest.size() == 0 || rounds > 1)
        descent.honest = honest.refit(descent.theta, Vector());
      descent.honest = honest.refit(descent.honest, descent.honest);
      descent.eps = std::min(honest.excess(descent.honest), max_eps);
      const auto repeat = std::find_if(tried.begin(), tried.end(), [&](double eps) {
        return std::abs(eps - descent.eps) * model.mass().total() < 0.5;
      });
      if (repeat != tried.end()) {
        // A cycle's largest excess covers the outliers of all its members.
        descent.eps = *std::max_element(repeat, tried.end());
        return;
      }
      tried.push_back(descent.eps);
      if (rounds == 1) return;
      ExactSolver solver = solver_;
      ModelSteps steps(model, solver, descent.eps, context);
      const Run run = alternate(steps, descent.honest, kRough, context);
      if (run.status != Status::kFailed) descent.theta = run.theta;
      if (descent.eps == 0) return;
    }
  }

  // With nothing to remove, it lies beyond every row, and where 1 sample in 20 has one.
  double cut_of(const Solution& solution, double eps) {
    Vector loglik(model_.rows());
    model_.loglik(solution.run.theta, loglik, Context());
    const Vector squares = model_.squares(solution.run.theta, loglik);
    Index best = 0;
    const double least = squares.minCoeff(&best);
    if (eps > 0) return std::sqrt(std::max(least + 2 * (loglik[best] - solution.step.lower), 0.0));
    return std::sqrt(std::max(squares.maxCoeff() + 1, 2 * std::log(20 * model_.mass().total())));
  }

  GlmModel& glm_;
  ExactSolver solver_{ExactBall::kContamination};
};

}  // namespace

std::unique_ptr<Judge> binary_judge(GlmModel& model) {
  return std::make_unique<BinaryJudge>(model);
}

}  // namespace owl
