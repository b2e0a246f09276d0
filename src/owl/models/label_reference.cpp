#include "label_reference.h"

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"
#include "../rule/auto.h"
#include "../weights/exact.h"

namespace owl {
namespace {

// By how much a Poisson count may exceed its mean by chance, from the Cornish-Fisher expansion.
// `error` is the standard error of the estimate of that mean.
double chance_margin(double expected, double error) {
  const double z = expected < 0.5 ? tuning::kRareEvidenceScore : tuning::kEvidenceScore;
  return z * std::sqrt(expected + error * error) + (z * z - 1) / 6;
}

// The standard error of a probability p, by the delta method for a logit. Nothing between 0 and 1
// with mean p has a variance over p (1 - p).
double probability_error(double p, double eta_variance) {
  const double slope = p * (1 - p);
  return std::isfinite(eta_variance) ? std::sqrt(slope * std::min(slope * eta_variance, 1.0)) : 0;
}

// The number of flipped labels, from the counts beyond each grid value. The evidence there is what
// neither chance nor a wrong link explains, and the estimate is at most twice the evidence.
double excess_labels(const Array& observed, const Array& expected, const Array& errors) {
  const Array margins = expected.binaryExpr(tuning::kLinkTolerance * errors, &chance_margin);
  const Array evidence = (observed - tuning::kLinkTolerance * expected - margins).max(0.0);
  if (evidence.maxCoeff() == 0) return 0;
  const Array votes = (evidence / evidence.maxCoeff()).pow(tuning::kEvidencePower);
  return (votes * (observed - tuning::kExpectedShare * expected).min(2 * evidence)).sum() /
         votes.sum();
}

// A re-weighted fit has inflated slopes, under which correct labels look improbable, so it would
// confirm its own radius. The model is therefore refitted to the rows near that fit's boundary,
// where flipped labels do little harm. Choosing rows by their predictors causes no bias.
class BoundaryFit {
 public:
  BoundaryFit(DenseRegression& model, Context context)
      : model_(model), context_(std::move(context)), loglik_(model.rows()) {}

  // Refits from `start`, or afresh if there is none, to the rows near the boundary of `guide`.
  Vector refit(const Vector& guide, Vector start) {
    constexpr int kMostSteps = 25;
    constexpr double kTolerance = 0.01;  // in standard errors of one row; the last step squares it
    weights_ = near_boundary(model_.certainties(guide)) * model_.mass().values().array() /
               model_.data().observations.prior.column().array();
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

  // The share of flipped labels, under a theta from refit(). Each probability is averaged over the
  // uncertainty in its eta, by the probit approximation to the logistic-normal integral.
  // A `strict` count also allows for slopes that are too steep by chance, which matters in the tail
  // of a skewed predictor. They thin all the tails at once, so the rows' standard errors add.
  double excess(const Vector& theta, bool strict) {
    constexpr double kProbitPerLogit = kPi / 8;  // squared
    const Vector variances = location_variances(theta);
    Vector factors = variances;
    for (Index i = 0; i < factors.size(); ++i) {
      factors[i] = std::isfinite(factors[i]) ? 1 / std::sqrt(1 + kProbitPerLogit * factors[i]) : 1;
    }
    const Matrix chances =
        model_.family().probabilities(scale_rows(factors, model_.linear_predictors(theta)));
    const auto y = model_.data().observations.y.column();
    const double largest_tail = std::exp(-tuning::kFirstGridValue);
    Array observed = Array::Zero(tuning::kGridValues);
    Array expected = Array::Zero(tuning::kGridValues);
    Array errors = Array::Zero(tuning::kGridValues);
    for (Index i = 0; i < chances.rows(); ++i) {
      const double mass = model_.mass()[i];
      for (const bool lower : {true, false}) {
        double tail = 0;
        for (Index j = 0; j < chances.cols(); ++j) {
          const Index label = lower ? j : chances.cols() - 1 - j;
          if (!((tail += chances(i, label)) < largest_tail)) break;
          const double position = (-std::log(tail) - tuning::kFirstGridValue) / tuning::kGridStep;
          const auto cell = static_cast<Index>(std::min<double>(position, tuning::kGridValues - 1));
          expected[cell] += mass * chances(i, label);
          if (strict) errors[cell] += mass * probability_error(chances(i, label), variances[i]);
          if (y[i] == static_cast<double>(label)) observed[cell] += mass;
        }
      }
    }
    for (Index cell = tuning::kGridValues - 2; cell >= 0; --cell) {
      observed[cell] += observed[cell + 1];
      expected[cell] += expected[cell + 1];
      errors[cell] += errors[cell + 1];
    }
    return excess_labels(observed, expected, errors) / model_.mass().total();
  }

 private:
  // 1 for the least certain rows, and otherwise 0. Each label's least certain row is among them,
  // since the threshold beside an absent label has no estimate.
  Array near_boundary(const Vector& certainties) const {
    const auto y = model_.data().observations.y.column();
    const double most = model_.mass().quantile(certainties, tuning::kUncertainShare);
    Array chosen = (certainties.array() <= most).cast<double>();
    std::vector<Index> nearest(static_cast<std::size_t>(y.maxCoeff()) + 1, -1);
    for (Index i = 0; i < y.size(); ++i) {
      Index& own = nearest[static_cast<std::size_t>(y[i])];
      if (own < 0 || certainties[i] < certainties[own]) own = i;
    }
    for (const Index row : nearest) {
      if (row >= 0) chosen[row] = 1;
    }
    return chosen;
  }

  Vector location_variances(const Vector& theta) {
    const Table x = model_.dense().combined(model_.family().location_contrast());
    const Index p = x.cols();
    model_.loglik(theta, loglik_, context_);
    Matrix information =
        model_.dense().sums(weights_, model_.working(), context_).topLeftCorner(p, p);
    // With this ridge, a direction that those rows leave open gets a vast variance.
    for (Index j = 0; j < p; ++j) {
      const double scale = typical_size(x.column(j).head(std::min(x.rows(), tuning::kPilotRows)));
      information(j, j) += 1e-10 * information(j, j) + 1e-8 * (scale > 0 ? scale * scale : 1);
    }
    const Cholesky root(information);
    Vector variances = Vector::Constant(x.rows(), kInfinity);
    if (root.exists()) {
      squared_distances(x.matrix(), Vector::Zero(p), root.whitener(), variances);
    }
    return variances;
  }

  DenseRegression& model_;
  Context context_;
  Vector loglik_;
  Vector weights_;
};

// It has no scale, and a row's deviance stands for its squared quantile residual.
class LabelReference final : public Reference {
 public:
  explicit LabelReference(DenseRegression& model) : Reference(model), regression_(model) {}

  Vector squared_residuals(const Vector& theta, const Vector& loglik,
                           const RuleState& /*state*/) override {
    return model_.squares(theta, loglik);
  }

  bool fixes_cut() const override { return true; }

  std::vector<InitialEstimate> initial_estimates(const RuleSettings& settings,
                                                 const Context& context) override {
    // Far rows have no part in the estimate or its cut, and so meet their prediction from the rest.
    const auto others = without_far_rows(regression_);
    const double total = model_.mass().total();
    if (!others) return estimate(settings, total, context);
    return LabelReference(dynamic_cast<DenseRegression&>(*others))
        .estimate(settings, std::max(total - others->mass().total(), 1.0), context);
  }

 private:
  // At a large radius the fit runs towards separation, and only its direction is wanted.
  static constexpr int kPilotSteps = 8;
  static constexpr int kMostRounds = 10;

  struct Pilot {
    Vector theta;
    Vector boundary;
    double eps;
  };

  // `suspects` is as in cut_of().
  std::vector<InitialEstimate> estimate(const RuleSettings& settings, double suspects,
                                        const Context& context) {
    SearchSettings own = settings.search;
    Random random(own.seed, Random::kModelsOwn);
    const auto sample = model_.mass().extent() > 2 * tuning::kPilotRows
                            ? model_.subset(model_.mass().sample(tuning::kPilotRows, random))
                            : nullptr;
    DenseRegression& pilot_rows = sample ? dynamic_cast<DenseRegression&>(*sample) : regression_;
    own.eps = settings.max_eps;
    own.stopping = {kPilotSteps, kRough.tolerance};
    Pilot pilot{search(pilot_rows, solver_, own, context).run.theta, {}, own.eps};
    if (pilot.theta.size() == 0) return {};
    find_radius(pilot_rows, pilot, kMostRounds, settings.max_eps, context);
    if (sample || pilot.eps > 0) find_radius(regression_, pilot, 1, settings.max_eps, context);

    own = settings.search;
    own.eps = pilot.eps;
    own.explore = false;
    own.warm_starts = {pilot.theta};
    const Solution end = search(model_, solver_, own, context);
    if (end.run.status == Status::kFailed) return {};
    return {{settings.max_eps, end.run.theta, {cut_of(end, own.eps, suspects), {}}}};
  }

  // Alternates between counting the excess and fitting at that radius, until it repeats. A single
  // round gives the final count. Only that is strict, since flipped labels may mask the first ones.
  void find_radius(DenseRegression& model, Pilot& pilot, int rounds, double max_eps,
                   const Context& context) const {
    BoundaryFit boundary(model, context);
    std::vector<double> tried;
    for (int round = 0; round < rounds; ++round) {
      if (pilot.boundary.size() == 0 || rounds > 1)
        pilot.boundary = boundary.refit(pilot.theta, Vector());
      pilot.boundary = boundary.refit(pilot.boundary, pilot.boundary);
      pilot.eps = std::min(boundary.excess(pilot.boundary, rounds == 1), max_eps);
      const auto repeat = std::find_if(tried.begin(), tried.end(), [&](double eps) {
        return std::abs(eps - pilot.eps) * model.mass().total() < 0.5;
      });
      if (repeat != tried.end()) {
        // A cycle's largest excess covers the outliers of all its members.
        pilot.eps = *std::max_element(repeat, tried.end());
        return;
      }
      tried.push_back(pilot.eps);
      if (rounds == 1) return;
      const Run run = minimise_okl(model, solver_, pilot.eps, pilot.boundary, kRough, context).run;
      if (run.status != Status::kFailed) pilot.theta = run.theta;
      if (pilot.eps == 0) return;
    }
  }

  // The solution's threshold as a cut. At eps = 0 it lies beyond every row, and no nearer than a
  // probability of kSuspectLevel / suspects. Those are the far rows, or without any, all the rows.
  double cut_of(const Solution& solution, double eps, double suspects) {
    const Vector& theta = solution.run.theta;
    Vector loglik(model_.rows());
    if (eps > 0) {
      regression_.family().peaks(regression_.data().observations, regression_.phi(theta), loglik);
      return std::sqrt(std::max(2 * (loglik[0] - solution.step.lower), 0.0));
    }
    model_.loglik(theta, loglik, Context());
    const Vector squares = model_.squares(theta, loglik);
    return std::sqrt(
        std::max(squares.maxCoeff() + 1, 2 * std::log(suspects / tuning::kSuspectLevel)));
  }

  DenseRegression& regression_;
  ExactSolver solver_{ExactBall::kContamination};
};

}  // namespace

std::shared_ptr<Reference> label_reference(DenseRegression& model) {
  return std::make_shared<LabelReference>(model);
}

}  // namespace owl
