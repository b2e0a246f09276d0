#include "mixed_rule.h"

#include "../design/far_rows.h"
#include "../design/scale_model.h"
#include "../numeric/inner_loops.h"
#include "../numeric/normal_scores.h"
#include "group_covariances.h"

namespace owl {
namespace {

Table with_intercept(const Table& z) {
  Matrix all = Matrix::Ones(z.rows(), z.cols() + 1);
  all.rightCols(z.cols()) = z.matrix();
  return Table(std::move(all));
}

}  // namespace

MixedRule::MixedRule(Regression& model, Polish polish, double resolution, Table z,
                     const MixedSettings& settings)
    : LeftOutRule(model),
      model_(model),
      design_(dynamic_cast<RandomEffects&>(model.design())),
      polish_(std::move(polish)),
      resolution_(resolution),
      restricted_(settings.restricted),
      z_(std::move(z)) {
  variances_.rows = Vector::Zero(z_.cols());
  if (z_.cols() > 0) row_df_ = scale_df(with_intercept(z_), Vector::Ones(z_.rows()));
  for (const Grouping& own : design_.groupings()) {
    levels_.emplace_back(RowMass(own.levels), own.size(), settings.levels[levels_.size()]);
    noises_.push_back(typical_noise(own));
  }
  levels_.emplace_back(model.mass(), 1, settings.levels.back());
  if (settings.levels.back().automatic && !levels_.back().is_plain()) {
    near_rows_ = near_rows(model.given.value().columns, model.mass());
    if (static_cast<Index>(near_rows_.size()) == model.rows()) near_rows_ = Rows();
  }
}

Vector MixedRule::start(const Context& context) {
  constexpr int kRounds = 3;
  const Polish polish = std::move(polish_);
  const double least = std::max(resolution_ * resolution_, model_.least_variance());
  variances_.residual = std::max(resistant_variance(polish.residuals, resolution_), least);
  if (!is_plain()) levels_.back().start(polish.residuals.cwiseAbs2() / variances_.residual);
  for (Index k = 0; k < factors(); ++k) {
    const Index d = design_.groupings()[k].size();
    const double own = resistant_variance(polish.effects[k], resolution_) + variances_.residual;
    variances_.factors.emplace_back(Small::Identity(d, d) *
                                    std::min(own * (is_plain() ? 1 : tuning::kFirstVarianceFactor),
                                             variances_.residual / kLeastVariance));
    if (!is_plain()) levels_[k].start(polish.effects[k].cwiseAbs2() / own);
  }
  Vector theta = Vector::Zero(model_.size());
  Vector loglik(model_.rows());
  model_.loglik(theta, loglik, context);
  for (int round = is_plain() ? kRounds : 0;; ++round) {
    prepare_fit();
    if (model_.refit(weights, theta, context) == Status::kFailed) return {};
    if (round == kRounds) return theta;
    find_scores();
    if (z_.cols() > 0) match_row_medians();
    match_median_squares(least);
  }
}

void MixedRule::set_row_variances(Vector coefficients) {
  constexpr double kWidest = 200;  // of a log variance, at a far predictor
  variances_.rows = std::move(coefficients);
  Vector precisions = times(z_.matrix(), -variances_.rows).cwiseMax(-kWidest).cwiseMin(kWidest);
  exp_in_place(precisions);
  model_.set_prior(Table(precisions));
}

// A round of the start: the rows' variances are set so that their squares have one median.
void MixedRule::match_row_medians() {
  Vector& squares = scores_.back().squares;
  const Vector gamma = resistant_log_sds(with_intercept(z_), squares.cwiseSqrt(), model_.mass());
  if (gamma.size() == 0) return;
  const Vector change = 2 * gamma.tail(z_.cols());
  Vector factors = times(z_.matrix(), -change);
  exp_in_place(factors);
  squares.array() *= factors.array();
  set_row_variances(variances_.rows + change);
}

// A round of the start: each variance is set so that its units' median square is a chi-square's.
void MixedRule::match_median_squares(double least_residual) {
  constexpr double kUninformed = 1e-6;
  const double before = variances_.residual;
  const Vector& squares = scores_.back().squares;
  const Vector sizes = (scores_.back().df.array() > kUninformed).select(squares.cwiseSqrt(), 0.0);
  variances_.residual = std::max(before * resistant_variance(sizes), least_residual);
  // A leverage point has a large prediction variance, and so a small left-out residual. Its plain
  // residual keeps it out.
  levels_.back().start((squares * before).cwiseMax(2 * model_.working().half_deviances) /
                       variances_.residual);
  for (Index k = 0; k < factors(); ++k) {
    const UnitScores& own = scores_[k];
    const Index d = own.scores.rows();
    Vector distances = Vector::Zero(own.scores.cols());
    Vector residuals(distances.size());
    for (Index j = 0; j < d; ++j) {
      double& variance = variances_.factors[k](j, j);
      const double noise = noises_[k][j] * variances_.residual;
      const double total = variance + noises_[k][j] * before;
      for (Index g = 0; g < residuals.size(); ++g) {
        const double precision = own.precisions(j * d + j, g);
        residuals[g] =
            precision * total > kUninformed * before ? own.scores(j, g) / std::sqrt(precision) : 0;
      }
      variance = std::clamp(total * resistant_variance(residuals) - noise, noise,
                            std::max(variances_.residual / kLeastVariance, noise));
      distances += residuals.cwiseAbs2() * (total / (variance + noise));
    }
    levels_[k].start(distances);
  }
}

void MixedRule::prepare_fit() {
  weights = levels_.back().weights();
  for (Index k = 0; k < factors(); ++k)
    set_lambdas(design_, k, variances_, noises_[k], levels_[k].weights());
}

void MixedRule::find_scores() {
  const double sigma = std::sqrt(variances_.residual);
  weighted_squares_ = 2 * weighted_sum(model_.working().half_deviances, levels_.back().weights());
  scores_.clear();
  for (Index k = 0; k < factors(); ++k) {
    scores_.push_back(group_scores(design_, k, levels_[k].weights(),
                                   relative_covariance(variances_, k, noises_[k]), noises_[k],
                                   sigma, restricted_));
  }
  const LeftOutRows rows{model_.working(), levels_.back().weights(), model_.mass()};
  design_.leave_one_out(rows, others_);
  // A far row's own prediction variance would excuse any residual, so it takes a near row's.
  if (!near_rows_.empty()) {
    const double most = select_rows(others_.variances, near_rows_).maxCoeff();
    others_.variances = others_.variances.cwiseMin(most);
  }
  scores_.push_back(row_scores(design_, rows, others_, sigma, restricted_));
}

// The rows are not independent, so okl takes the density of their left-out residuals.
double MixedRule::weigh(const Vector& /*theta*/, const Vector& /*loglik*/,
                        const Context& /*context*/) {
  find_scores();
  // Rounded responses are not compared on a scale finer than their interval.
  const double coarseness = std::max(model_.least_variance() / variances_.residual, 1.0);
  for (Index k = 0; k <= factors(); ++k) {
    const UnitScores& own = scores_[k];
    levels_[k].squares = own.squares / (k == factors() ? coarseness : 1);
    for (Index i = 0; k == factors() && i < row_df_.size(); ++i)
      levels_[k].squares[i] = normal_square(levels_[k].squares[i], row_df_[i]);
    levels_[k].df = own.df.dot(levels_[k].weights()) - static_cast<double>(own.scores.rows() - 1);
  }
  return okl(scores_.back().squares / -2) + std::log(variances_.residual) / 2 + kLogRootTwoPi;
}

FittedRows MixedRule::left_out_rows(const Vector& theta) const {
  FittedRows rows{model_.linear_predictors(theta).col(0) + others_.shifts, levels_.back().squares};
  for (Index i = 0; i < rows.means.size(); ++i)
    rows.residuals[i] = std::copysign(std::sqrt(rows.residuals[i]), scores_.back().scores(i));
  return rows;
}

// A group's residual is the normal score of its distance, signed by its first effect. Its mean is
// that of its rows' initial fixed part.
FittedRows MixedRule::left_out_groups(Index factor) const {
  const Grouping& grouping = design_.groupings()[factor];
  const auto dimension = static_cast<double>(grouping.size());
  FittedRows result{Vector::Zero(grouping.levels), levels_[factor].squares};
  Vector sizes = Vector::Zero(grouping.levels);
  const auto fixed = model_.given.value().offsets.value().column();
  for (Index i = 0; i < fixed.size(); ++i) {
    const Index g = grouping.groups[i];
    result.means[g] += (fixed[i] - result.means[g]) / ++sizes[g];
  }
  for (Index g = 0; g < grouping.levels; ++g) {
    double& own = result.residuals[g];
    own = std::copysign(std::sqrt(dimension > 1 ? equally_rare(own, dimension, 1) : own),
                        design_.u[design_.first(factor, g)]);
  }
  return result;
}

std::pair<GivenRows, FittedRows> MixedRule::left_out_units(Index level, const Vector& theta) const {
  if (level == factors()) return {model_.given.value(), left_out_rows(theta)};
  const FittedRows groups = left_out_groups(level);
  GivenRows given{Table(groups.residuals), Table(Matrix(groups.means.size(), 0))};
  given.observed = false;
  return {given, groups};
}

Scoring MixedRule::scoring() const {
  return {design_,
          variances_,
          noises_,
          levels_,
          scores_,
          weighted_squares_,
          {z_, model_.working(), weights}};
}

Status MixedRule::update_scale() {
  constexpr double kReversal = -0.5;  // of the last step, in the metric of the information
  const Scoring equations = scoring();
  const Vector step = equations.step();
  if (step.size() == 0) return Status::kFailed;
  // Where the information is too small, steps overshoot and turn back.
  const bool reverses =
      last_step_.size() > 0 && step.dot(last_score_) < kReversal * last_step_.dot(last_score_);
  damping_ = reverses ? damping_ / 2 : std::min(damping_ * tuning::kStepRecovery, 1.0);
  last_step_ = step;
  last_score_ = times(equations.information(), step);
  variances_move_ = std::sqrt(step.dot(last_score_) * damping_);
  Variances next = equations.after(damping_ * step);
  const bool collapsed = has_collapsed(next);
  if (!collapsed) variances_ = std::move(next);
  if (z_.cols() > 0) set_row_variances(variances_.rows);
  prepare_fit();
  return collapsed ? Status::kCollapsed : Status::kOk;
}

bool MixedRule::has_collapsed(const Variances& variances) const {
  double least = resolution_ * resolution_;
  for (const Small& own : variances.factors)
    least = std::max(least, kLeastResidualShare * own.trace());
  const Array logs = times(z_.matrix(), variances.rows);
  const auto trusted = levels_.back().weights().array() > 0.5;
  return !(variances.residual > least) || (trusted && logs < 2 * std::log(kCollapsedRatio)).any();
}

double MixedRule::parameters_move(const Vector& change) const {
  return variances_move_ + design_.standardise(change).norm() / std::sqrt(variances_.residual);
}

void MixedRule::describe(MixedFit& fit) const {
  const Matrix whitener = std::sqrt(variances_.residual) * design_.rx.whitener();
  const Matrix identity = Matrix::Identity(whitener.rows(), whitener.rows());
  const auto unwhiten = [&](const Matrix& inner) {
    return product(whitener.transpose(), product(inner, whitener));
  };
  const Scoring equations = scoring();
  fit.variances = variances_;
  fit.leverages = 1 - scores_.back().df.array();
  fit.information = equations.average_information();
  for (const Matrix& slope : equations.covariance_slopes())
    fit.covariance_slopes.push_back(unwhiten(slope));
  fit.plain_covariance = unwhiten(identity);
  // Each level's part of the covariance grows by that level's own factor.
  const double row_inflation = levels_.back().trimming().variance_inflation();
  Matrix inflated = row_inflation * identity;
  for (Index k = 0; k < factors(); ++k) {
    const Index d = design_.groupings()[k].size();
    const Index groups = design_.groupings()[k].levels;
    const Matrix rzx = design_.whitened_rzx.middleCols(design_.first(k, 0), groups * d);
    inflated += (levels_[k].trimming().variance_inflation() - row_inflation) *
                product(rzx, rzx.transpose());
    Matrix& effects = fit.effects.emplace_back(d, groups);
    Matrix& variances = fit.effect_variances.emplace_back(d * d, groups);
    for (Index g = 0; g < groups; ++g) {
      const Small lambda = design_.lambda(k, g);
      const Small half = small_product(lambda, design_.variance_given_beta(k, g));
      effects.col(g) = small_product(lambda, design_.u.segment(design_.first(k, g), d));
      Eigen::Map<Matrix>(&variances(0, g), d, d) =
          variances_.residual * small_product(half, Small(lambda.transpose()));
    }
  }
  fit.covariance = unwhiten(inflated);
  for (Index k = 0; k <= factors(); ++k) {
    fit.level_weights.push_back(levels_[k].weights());
    const ResidualShape* const shape = levels_[k].bounds().shape();
    fit.shapes.push_back(shape != nullptr ? std::optional(*shape) : std::nullopt);
    fit.restored_shares.push_back(levels_[k].restored());
    fit.squares.push_back(scores_[k].squares);
  }
}

}  // namespace owl
