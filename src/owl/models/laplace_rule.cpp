#include "laplace_rule.h"

#include "../numeric/inner_loops.h"
#include "../numeric/normal_scores.h"
#include "../numeric/order.h"
#include "factory.h"
#include "group_covariances.h"
#include "laplace_covariance.h"
#include "laplace_groups.h"
#include "random_effects_rule.h"

namespace owl {
namespace {

class LaplaceRule final : public RandomEffectsRule {
 public:
  // `initial` is the fit without the random effects.
  LaplaceRule(LaplaceRegression& model, Solution initial, const MixedSettings& settings)
      : RandomEffectsRule(model, settings),
        model_(model),
        initial_(std::move(initial)),
        settings_(settings),
        rows_(model) {
    for (Index k = 0; k < factors(); ++k) groups_.emplace_back(model, rows_, k);
  }

  double weigh(const Vector& theta, const Vector& loglik, const Context& context) override {
    theta_ = theta;
    loglik_ = loglik;
    find_group_scores();
    if (is_plain()) {
      for (Level& level : levels_) level.squares.setZero(level.weights().size());
    } else {
      find_squares(context);
    }
    return okl(loglik);
  }

  // Fills the fields that MixedFit adds. Follows solve().
  void describe(MixedFit& fit, const Context& context);

 private:
  Vector start(const Context& context) override;
  Polish start_rows();
  void find_noises();

  // A group's one rare label is often its only evidence against a vast effect, and without it the
  // fit is so steep that it never returns. So only the initial fit distrusts labels, by their
  // excess, and they regain their weight if the effects explain them.
  bool has_labels() const {
    const auto y = model_.data().observations.y.column().array();
    return model_.family().response() != Response::kContinuous && (y == 0 || y == 1).all();
  }
  void prepare_shared_fit();
  Scoring scoring() const { return {design_, variances_, noises_, levels_, scores_, std::nullopt}; }
  void find_squares(const Context& context);

  std::pair<GivenRows, FittedRows> left_out_units(Index level,
                                                  const Vector& /*theta*/) const override {
    if (level == factors()) return {model_.given.value(), rows_.fitted_rows()};
    return left_out_groups(level, initial_eta_);
  }

  Status update_scale() override {
    std::optional<Variances> next = next_variances(scoring());
    if (!next) return Status::kFailed;
    variances_ = std::move(*next);
    model_.consistency = levels_.back().trimming().consistency();
    if (!is_plain())
      overdispersion_move_ =
          rows_.step_overdispersion(levels_.back().weights(), model_.consistency);
    find_noises();
    prepare_shared_fit();
    return has_unbounded_variance() ? Status::kSeparated : Status::kOk;
  }

  // As when the effects and the predictors together separate the outcomes.
  bool has_unbounded_variance() const {
    constexpr double kUnbounded = 1e5;  // a standard deviation of 300 in the log odds or rate
    return model_.glm().can_separate() &&
           std::any_of(variances_.factors.begin(), variances_.factors.end(),
                       [](const Small& own) { return own.trace() > kUnbounded; });
  }

  double parameters_move(const Vector& change) const override {
    return RandomEffectsRule::parameters_move(change) + model_.phi_move() + overdispersion_move_;
  }

  LaplaceRegression& model_;
  Solution initial_;
  const MixedSettings& settings_;
  Vector initial_eta_;
  Vector theta_;   // of the last weigh()
  Vector loglik_;  // at that
  Vector shares_;  // of each row's weight, in the next fit
  LaplaceRows rows_;
  std::vector<LaplaceGroups> groups_;
  double overdispersion_move_ = 0;
};

void LaplaceRule::find_noises() {
  const Vector information =
      levels_.back().weights().cwiseProduct(model_.expansion().rows.information.col(0));
  noises_.clear();
  for (Index k = 0; k < factors(); ++k)
    noises_.push_back(typical_noise(design_.groupings()[k], information, levels_[k].weights()));
}

// A group with a vast effect has vast counts, and would decide the slopes within groups alone. So
// as it loses its weight, its rows' information falls to what they would have without that effect.
void LaplaceRule::prepare_shared_fit() {
  prepare_fit();
  // A row whose fitted mean has left the family's range cannot be given any weight.
  weights = (loglik_.array() > -kInfinity).select(weights, 0.0);
  shares_.setOnes(weights.size());
  const Vector effects = theta_.head(design_.size()).tail(design_.effect_count());
  for (Index k = 0; k < factors(); ++k) {
    const Vector& own = levels_[k].weights();
    for (Index g = 0; g < own.size(); ++g) {
      if (own[g] == 1) continue;
      const Index d = design_.groupings()[k].size();
      const double share =
          groups_[k].information_share(g, effects.segment(design_.first(k, g), d), weights);
      for (const Index i : groups_[k].rows(g)) shares_[i] *= own[g] + (1 - own[g]) * share;
    }
  }
  weights = weights.cwiseProduct(shares_);
}

// Sets the rows' first weights, from the median polish of the initial fit's residuals. Those are on
// the scale of logs or logits, which half a count keeps finite.
Polish LaplaceRule::start_rows() {
  const RegressionData& data = model_.data();
  const Response kind = model_.family().response();
  const double half =
      kind == Response::kContinuous ? 0 : (data.rounding > 0 ? data.rounding : 1) / 2;
  Vector residuals(model_.rows());
  Vector least = Vector::Zero(model_.rows());  // of their variances
  for (Index i = 0; i < residuals.size(); ++i) {
    const double added = half / data.observations.prior.column()[i];
    const auto transform = [&](double mean) {
      return std::log((mean + added) / (kind == Response::kProportions ? 1 - mean + added : 1));
    };
    const double y = data.observations.y.column()[i];
    const double residual =
        transform(y) - transform(model_.glm().link().mean(initial_eta_[i]).value);
    residuals[i] = std::isfinite(residual) ? residual : -1e3;
    if (kind == Response::kCounts) least[i] = tuning::kLeastLogCountVariance;
    if (kind == Response::kProportions)
      least[i] = 2 * added * (1 / (y + added) + 1 / (1 - y + added));
  }
  Polish polish = polish_groups(std::move(residuals), design_.groupings());
  if (is_plain()) return polish;
  least = least.cwiseMax(
      std::max(resistant_variance(polish.residuals), model_.least_variance() * (half == 0)));
  // A response's score grows with the exponential of its residual, so its weight must fall faster
  // than a normal row's. A label's residual is bounded, and only the initial fit shows a far one.
  weights =
      initial_weights(polish.residuals.cwiseAbs2().cwiseQuotient(least)).cwiseAbs2().cwiseAbs2();
  if (has_labels()) weights.setOnes();
  if (kind == Response::kProportions || has_labels()) weights = weights.cwiseMin(initial_.weights);
  levels_.back().set_weights(weights);
  if (has_labels()) levels_.back().hold_weights(tail_score(-tuning::kFirstGridValue));
  return polish;
}

Vector LaplaceRule::start(const Context& context) {
  constexpr int kOverdispersionSteps = 3;
  const Vector& first = initial_.run.theta;
  const Index phis = model_.size() - design_.size();
  Vector theta = Vector::Zero(model_.size());
  theta.head(first.size() - phis) = first.head(first.size() - phis);
  theta.tail(phis) = first.tail(phis);
  model_.expand(theta, context);
  initial_eta_ = model_.expansion().eta;
  const Polish polish = start_rows();
  find_noises();
  const double unit = model_.glm().link().unit(median(initial_eta_));
  for (Index k = 0; k < factors(); ++k) {
    const Vector effects = polish.effects[k] * unit;
    const double own = resistant_variance(effects);
    variances_.factors.emplace_back(
        diagonal_matrix(noises_[k].cwiseMin(unit * unit).array() + own) *
        (is_plain() ? 1 : tuning::kFirstVarianceFactor));
    if (!is_plain()) levels_[k].start(effects.cwiseAbs2() / (own + noises_[k][0]));
  }
  for (int round = is_plain() ? kStartRounds : 0;; ++round) {
    theta_ = theta;
    loglik_.resize(model_.rows());
    model_.loglik(theta, loglik_, context);
    prepare_shared_fit();
    if (model_.refit(weights, theta, context) == Status::kFailed) return {};
    if (round == kStartRounds) return theta;
    find_group_scores();
    rows_.predict(weights);
    bound_far_variances(rows_.variances);
    for (int step = 0; step < kOverdispersionSteps; ++step) rows_.step_overdispersion(weights, 1);
    const Vector squares = rows_.signed_residuals(context).cwiseAbs2();
    const WeightFunction function = WeightFunction::at_cut(tuning::kFirstCut, 2);
    if (!has_labels()) levels_.back().set_weights(squares.unaryExpr(function));
    match_group_medians(1);
    find_noises();
  }
}

void LaplaceRule::find_squares(const Context& context) {
  // The deviance's square is at most about twice Wald's, so below this it could reach no cut.
  constexpr double kNearWald = 1.5;
  rows_.predict(weights);
  bound_far_variances(rows_.variances);
  levels_.back().squares = rows_.signed_residuals(context).cwiseAbs2();
  const Vector leverages =
      model_.expansion().rows.information.col(0).cwiseProduct(design_.prediction_variances);
  levels_.back().df = weights.sum() - weights.cwiseAbs2().dot(leverages);
  for (Index k = 0; k < factors(); ++k) {
    Level& level = levels_[k];
    level.squares = scores_[k].squares;
    level.df = level_df(k);
    const Small covariance = relative_covariance(variances_, k, noises_[k]);
    for (Index g = 0; g < level.squares.size(); ++g) {
      if (!settings_.levels[k].automatic || level.weights()[g] < 1 || level.squares[g] > kNearWald)
        level.squares[g] = groups_[k].square(g, weights, shares_, covariance, noises_[k]);
    }
    context.check_interrupt();
  }
}

void LaplaceRule::describe(MixedFit& fit, const Context& context) {
  Run& run = fit.solution.run;
  if (is_plain()) find_squares(context);
  for (const Level& level : levels_) fit.squares.push_back(level.squares);
  fit.marginal_loglik =
      fit.solution.loglik.sum() - design_.u.squaredNorm() / 2 - design_.half_log_determinant();

  const auto& [eta, phi, working] = model_.expansion();
  const Array whole = working.information.col(0);
  const Array information = whole * shares_.array();
  const Array errors = (whole > 0).select(model_.mean_scores().array() / whole, 0.0) -
                       design_.random_part(design_.mode_excess).array();
  const Array variances = information * rows_.variances.array();
  fit.working_weights = information;
  fit.working_response = errors + (eta - model_.data().offset.column()).array();
  fit.leverages = variances / (1 + variances);
  fit.residuals = (errors + (eta - rows_.means).array()) * (information / (1 + variances)).sqrt();

  describe_levels(fit, design_.rx.whitener(), scoring());
  fit.covariance_given_variances = fit.covariance;
  if (!run.is_regular()) return;
  const Matrix root = design_.rx.root();
  const Matrix inflation = product(root, product(fit.covariance, root.transpose()));
  const auto inflated = [&](const Matrix& own) {
    return product(own.transpose(), product(inflation, own));
  };
  const auto [full, given_variances] =
      laplace_whiteners(model_, {run.theta, weights, variances_, noises_, levels_}, context);
  fit.covariance = inflated(full);
  fit.covariance_given_variances = inflated(given_variances);
}

// Under the rule, unless no level is to lose weight. That judges any counts with their own
// overdispersion, so a negative binomial starts from the Poisson's far quicker search, at size 1.
Solution initial_fit(Spec spec, const Family& family, const MixedSettings& settings,
                     const Context& context) {
  const bool has_size = family.dispersion() == Dispersion::kShape;
  if (has_size) spec.set("model", "poisson regression");
  RuleSettings own = settings.start;
  own.shape = false;
  own.search.stopping.tolerance = std::max(own.search.stopping.tolerance, kRough.tolerance);
  if (settings.is_plain()) own.max_eps = 0;
  const std::unique_ptr<Model> model = make_model(spec);
  Solution initial;
  if (model->size() > 0) {
    initial = solve_by_rule(*model, own, context).solution;
  } else {
    initial.run.status = Status::kOk;
    initial.weights.setOnes(model->rows());
  }
  if (has_size) initial.run.theta = concatenate(initial.run.theta, Vector::Zero(1));
  return initial;
}

}  // namespace

MixedFit solve_laplace(const Spec& spec, const std::vector<Grouping>& groupings,
                       const MixedSettings& settings, const Context& context) {
  LaplaceRegression model(spec, groupings);
  MixedFit fit;
  Solution initial = initial_fit(spec, model.family(), settings, context);
  if (initial.run.status == Status::kFailed) return fit;
  LaplaceRule rule(model, std::move(initial), settings);
  static_cast<RuleFit&>(fit) = rule.solve(settings.start, context);
  Run& run = fit.solution.run;
  if (run.status == Status::kFailed) return fit;
  if (model.is_separated(rule.weights)) run.status = Status::kSeparated;
  if (!settings.estimates_only) rule.describe(fit, context);
  run.theta = concatenate(run.theta.head(spec.table("x").cols()),
                          run.theta.tail(model.size() - model.effects().size()));
  return fit;
}

}  // namespace owl
