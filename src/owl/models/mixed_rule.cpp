#include "mixed_rule.h"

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
    : RandomEffectsRule(model, settings),
      model_(model),
      polish_(std::move(polish)),
      resolution_(resolution),
      z_(std::move(z)) {
  variances_.rows = Vector::Zero(z_.cols());
  if (z_.cols() > 0) row_df_ = scale_df(with_intercept(z_), Vector::Ones(z_.rows()));
  for (const Grouping& own : design_.groupings()) noises_.push_back(typical_noise(own));
}

Vector MixedRule::start(const Context& context) {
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
  for (int round = is_plain() ? kStartRounds : 0;; ++round) {
    prepare_fit();
    if (model_.refit(weights, theta, context) == Status::kFailed) return {};
    if (round == kStartRounds) return theta;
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
  const double before = variances_.residual;
  const Vector& squares = scores_.back().squares;
  const Vector sizes = (scores_.back().df.array() > kUninformed).select(squares.cwiseSqrt(), 0.0);
  variances_.residual = std::max(before * resistant_variance(sizes), least_residual);
  // A leverage point has a large prediction variance, and so a small left-out residual. Its plain
  // residual keeps it out.
  levels_.back().start((squares * before).cwiseMax(2 * model_.working().half_deviances) /
                       variances_.residual);
  match_group_medians(before);
}

void MixedRule::find_scores() {
  weighted_squares_ = 2 * weighted_sum(model_.working().half_deviances, levels_.back().weights());
  find_group_scores();
  const LeftOutRows rows{model_.working(), levels_.back().weights(), model_.mass()};
  design_.leave_one_out(rows, others_);
  bound_far_variances(others_.variances);
  scores_.push_back(
      row_scores(design_, rows, others_, std::sqrt(variances_.residual), restricted_));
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
    levels_[k].df = level_df(k);
  }
  return okl(scores_.back().squares / -2) + std::log(variances_.residual) / 2 + kLogRootTwoPi;
}

FittedRows MixedRule::left_out_rows(const Vector& theta) const {
  FittedRows rows{model_.linear_predictors(theta).col(0) + others_.shifts, levels_.back().squares};
  for (Index i = 0; i < rows.means.size(); ++i)
    rows.residuals[i] = std::copysign(std::sqrt(rows.residuals[i]), scores_.back().scores(i));
  return rows;
}

std::pair<GivenRows, FittedRows> MixedRule::left_out_units(Index level, const Vector& theta) const {
  if (level == factors()) return {model_.given.value(), left_out_rows(theta)};
  return left_out_groups(level, model_.given.value().offsets.value().column());
}

Scoring MixedRule::scoring() const {
  const RowVariances rows{z_, model_.working(), weights, weighted_squares_};
  return {design_, variances_, noises_, levels_, scores_, rows};
}

Status MixedRule::update_scale() {
  std::optional<Variances> next = next_variances(scoring());
  if (!next) return Status::kFailed;
  const bool collapsed = has_collapsed(*next);
  if (!collapsed) variances_ = std::move(*next);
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

void MixedRule::describe(MixedFit& fit) const {
  const Matrix whitener = std::sqrt(variances_.residual) * design_.rx.whitener();
  describe_levels(fit, whitener, scoring());
  fit.leverages = 1 - scores_.back().df.array();
  for (const UnitScores& own : scores_) fit.squares.push_back(own.squares);

  const auto df = static_cast<double>(model_.rows() - (restricted_ ? whitener.rows() : 0));
  fit.marginal_loglik = -df * (kLogRootTwoPi + std::log(variances_.residual) / 2) -
                        (weighted_squares_ + design_.u.squaredNorm()) / variances_.residual / 2 -
                        design_.half_log_determinant() -
                        (restricted_ ? design_.rx.half_log_determinant() : 0);
}

}  // namespace owl
