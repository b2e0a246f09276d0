#include "rule.h"

#include <tuple>

#include "../weights/exact.h"

namespace owl {
namespace {

// The background's density at the cut is in rows per unit of z, and a row lost at z adds
// kReach / z^2 to it, so that far outliers say little of what lies near the cut. A larger
// value suits heavy tails and a smaller one small clean samples; inst/studies/lm.R has both.
constexpr double kReach = 10;
// The density before any row is lost. It puts the cut of 500 clean rows at 3.7.
constexpr double kPriorBackground = 0.2;
// An excess this small, about one row at the cut, counts half: clean rows often show one.
constexpr double kDoubtfulExcess = 2;
// So many more clean rows are assumed, which keeps the cut of 10 rows beyond 2.6.
constexpr double kPriorRows = 9;

// Openings are found and compared on at most this many rows.
constexpr Index kSampleRows = 10000;
constexpr std::uint64_t kSamplingTask = 0xfffffffeU;

// The factor by which the least cut grows in each retreat, and their number.
constexpr double kRetreat = 1.5;
constexpr int kRetreats = 4;

double next_cut(double cut, int tails, const TrustSums& sums) {
  const double clean = sums.trust / clean_trust(cut, tails);
  const double expected = clean * clean_loss(cut, tails, [](double z) { return 1 / (z * z); });
  return cut_against(clean, sums.background - expected);
}

class MemorySteps final : public JudgedSteps {
 public:
  MemorySteps(Model& model, Judge& judge, double least_cut, Context context)
      : JudgedSteps(model, judge, least_cut),
        model_(model),
        judge_(judge),
        context_(std::move(context)) {}

  Vector loglik;
  Vector trust;

 private:
  TrustSums weigh_rows(const Vector& theta, const Verdict& verdict) override {
    loglik.swap(previous_loglik_);
    return weigh_by_verdict(model_, judge_, theta, verdict, loglik, trust, context_);
  }
  Status refit_rows(Vector& theta) override { return model_.refit(trust, theta, context_); }
  double movement() const override {
    return loglik_distance(loglik, previous_loglik_, trust, model_.mass());
  }

  Model& model_;
  Judge& judge_;
  Context context_;
  Vector previous_loglik_;
};

bool is_regular(const Solution& solution) { return solution.run.status <= Status::kNotConverged; }

RuledSolution follow(Model& model, Judge& judge, const Vector& theta, Verdict verdict,
                     double least_cut, const Stopping& stopping, const Context& context) {
  MemorySteps steps(model, judge, least_cut, context);
  RuledSolution result;
  Solution& solution = result.solution;
  solution.run = steps.run(theta, verdict, stopping, context);
  if (solution.run.status == Status::kFailed) return result;
  result.eps = steps.sums().lost_share();
  result.verdict = std::move(verdict);
  result.least_cut = least_cut;
  solution.run.spurious = model.spurious(result.eps);
  solution.step.level = 1 / (1 - result.eps);
  solution.step.okl = solution.run.okl;
  solution.step.distance = result.eps;
  solution.weights = std::move(steps.trust);
  solution.weights *= solution.step.level;
  solution.loglik = std::move(steps.loglik);
  return result;
}

// The fit in the contamination neighbourhood, from `starts` or else the plain estimate.
RuledSolution solve_at(Model& model, double eps, std::vector<Vector> starts,
                       SearchSettings settings, const Context& context) {
  settings.eps = eps;
  settings.explore = starts.empty();
  settings.warm_starts = std::move(starts);
  RuledSolution result;
  result.solution = search(model, ExactSolver(ExactBall::kContamination), settings, context);
  result.eps = eps;
  result.verdict.cut = kInfinity;
  return result;
}

// Follows each opening a little way, and returns the best place reached.
Opening best_opening(Model& model, Judge& judge, const std::vector<Opening>& openings,
                     const RuleSettings& settings, RuledSolution& record, const Context& context) {
  Opening best = openings.front();
  double lost = best.radius;
  auto highest = std::make_tuple(false, -kInfinity);
  const auto compare = [&](const Opening& opening) {
    const RuledSolution end =
        follow(model, judge, opening.theta, opening.verdict, kLeastCut, judge.rough(), context);
    if (end.solution.run.status == Status::kFailed) return;
    record.radii.push_back(opening.radius);
    record.excesses.push_back(end.eps);
    const Vector& theta = end.solution.run.theta;
    const Vector trust = end.solution.weights / end.solution.step.level;
    const auto rank = std::make_tuple(
        is_regular(end.solution), openings.size() > 1 ? judge.merit(theta, end.verdict, trust) : 0);
    if (rank >= highest) {
      highest = rank;
      best = {opening.radius, theta, end.verdict};
      lost = end.eps;
    }
  };
  for (const Opening& opening : openings) compare(opening);
  for (const Opening& opening : judge.reopenings(best, lost, settings, context)) {
    compare(opening);
    best.times_found = opening.times_found;
  }
  return best;
}

// The rule from the plain fit with ever higher cuts, or at last the plain fit itself.
RuledSolution retreat(Model& model, Judge& judge, const Solution& plain,
                      const SearchSettings& settings, const Context& context) {
  const Vector& theta = plain.run.theta;
  double least_cut = kLeastCut;
  for (int attempt = 0; attempt < kRetreats; ++attempt) {
    least_cut *= kRetreat;
    const Verdict verdict{least_cut, judge.first_spread(theta, plain.weights)};
    RuledSolution result =
        follow(model, judge, theta, verdict, judge.settles_cut() ? kInfinity : least_cut,
               settings.stopping, context);
    if (result.solution.run.status == Status::kOk) return result;
  }
  // A model that keeps its parameters elsewhere has overwritten those of `plain`.
  return solve_at(model, 0, {}, settings, context);
}

}  // namespace

double cut_against(double clean, double excess) {
  excess = kReach * std::max(excess, 0.0);
  const double background = excess * excess / (excess + kDoubtfulExcess) + kPriorBackground;
  return std::sqrt(2 * std::max(std::log((clean + kPriorRows) / background) - kLogRootTwoPi, 0.0));
}

TrustSums weigh_by_verdict(Model& model, Judge& judge, const Vector& theta, const Verdict& verdict,
                           Vector& loglik, Vector& trust, const Context& context) {
  loglik.resize(model.rows());
  model.loglik(theta, loglik, context);
  const Vector surprises = judge.surprises(theta, loglik, verdict);
  const double edge = verdict.cut * verdict.cut;
  trust.setOnes(model.rows());
  const RowMass& mass = model.mass();
  TrustSums sums{mass.total()};
  double lost = 0;
  for (Index i = 0; i < trust.size(); ++i) {
    if (surprises[i] <= edge) {
      sums.entropy -= mass[i] * loglik[i];
      continue;
    }
    constexpr double kUnderflow = -700;
    const double log_trust = (edge - surprises[i]) / 2;
    trust[i] = log_trust > kUnderflow && loglik[i] > -kInfinity ? std::exp(log_trust) : 0;
    lost += mass[i] * (1 - trust[i]);
    if (surprises[i] < kInfinity) sums.background += mass[i] * (1 - trust[i]) / surprises[i];
    if (trust[i] > 0) sums.entropy += mass[i] * trust[i] * (log_trust - loglik[i]);
  }
  sums.trust = sums.rows - lost;
  Vector buffer;
  judge.add_sums(surprises, mass.times(trust, buffer), verdict.spread, sums);
  return sums;
}

Run JudgedSteps::run(const Vector& theta, Verdict& verdict, const Stopping& stopping,
                     const Context& context) {
  size_ = theta.size();
  Vector state(size_ + 1 + verdict.spread.size());
  state << theta, verdict.cut, verdict.spread;
  Run result = alternate(*this, state, stopping, context);
  if (result.status != Status::kFailed) {
    verdict = verdict_in(result.theta);
    result.theta.conservativeResize(size_);
  }
  return result;
}

Verdict JudgedSteps::verdict_in(const Vector& state) const {
  return {state[size_], state.tail(state.size() - size_ - 1)};
}

double JudgedSteps::weigh(const Vector& state) {
  sums_ = weigh_rows(state.head(size_), verdict_in(state));
  const double okl = sums_.entropy / sums_.trust + std::log(sums_.rows / sums_.trust);
  return std::isnan(okl) ? kInfinity : okl;
}

Status JudgedSteps::refit(Vector& state) {
  const Verdict verdict = verdict_in(state);
  Vector theta = state.head(size_);
  const Status status = sums_.trust > 0 ? refit_rows(theta) : Status::kFailed;
  const double cut = least_cut_ == kInfinity
                         ? verdict.cut
                         : std::max(next_cut(verdict.cut, judge_.tails(), sums_), least_cut_);
  state << theta, cut, judge_.next_spread(verdict, sums_);
  return state.allFinite() ? status : Status::kFailed;
}

Vector JudgedSteps::standardise(const Vector& change) const {
  Vector own = model_.standardise(change.head(size_));
  if (own.size() == 0) return own;
  Vector standardised(own.size() + change.size() - size_);
  standardised << own, change.tail(change.size() - size_);
  return standardised;
}

RuledSolution follow_rule(Model& model, const Vector& theta, Verdict verdict, double least_cut,
                          const Stopping& stopping, const Context& context) {
  return follow(model, *model.judge(), theta, std::move(verdict), least_cut, stopping, context);
}

RuledSolution solve_by_rule(Model& model, const RuleSettings& settings, const Context& context) {
  const SearchSettings& search = settings.search;
  if (settings.max_eps == 0) return solve_at(model, 0, {}, search, context);
  const auto judge = model.judge();
  std::unique_ptr<Model> sample;
  if (model.mass().extent() > 2 * kSampleRows && !judge->settles_cut()) {
    Random random(search.seed, kSamplingTask);
    sample = model.subset(model.mass().sample(kSampleRows, random));
  }
  Model& rows = sample ? *sample : model;
  const auto own_judge = rows.judge();
  const std::vector<Opening> openings = own_judge->openings(settings, context);

  RuledSolution record;
  RuledSolution result;
  if (!openings.empty()) {
    const Opening start = sample || openings.size() > 1
                              ? best_opening(rows, *own_judge, openings, settings, record, context)
                              : openings.front();
    result = follow(model, *judge, start.theta, start.verdict,
                    judge->settles_cut() ? kInfinity : kLeastCut, search.stopping, context);
    result.solution.times_found = start.times_found;
    if (record.radii.size() <= 1) {
      record.radii = {start.radius};
      record.excesses = {result.eps};
    }
  }
  if (result.eps > settings.max_eps && is_regular(result.solution)) {
    result = solve_at(model, settings.max_eps, {result.solution.run.theta}, search, context);
    result.retreat = Retreat::kTooMuch;
  }
  if (!is_regular(result.solution)) {
    RuledSolution plain = solve_at(model, 0, {}, search, context);
    if (is_regular(plain.solution)) {
      result = retreat(model, *judge, plain.solution, search, context);
      result.retreat = Retreat::kDegenerate;
    } else if (result.solution.run.status == Status::kFailed) {
      result = std::move(plain);
    }
  }
  result.radii = std::move(record.radii);
  result.excesses = std::move(record.excesses);
  return result;
}

}  // namespace owl
