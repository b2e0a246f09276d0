#include "random_effects_rule.h"

#include "../design/far_rows.h"
#include "../numeric/inner_loops.h"
#include "../numeric/normal_scores.h"
#include "group_covariances.h"

namespace owl {

Polish polish_groups(Vector values, const std::vector<Grouping>& groupings) {
  std::vector<Margin> margins(groupings.size());
  for (std::size_t k = 0; k < margins.size(); ++k)
    margins[k] = {&groupings[k], groupings[k].z.column().data()};
  return median_polish(std::move(values), margins);
}

RandomEffectsRule::RandomEffectsRule(Regression& model, const MixedSettings& settings)
    : LeftOutRule(model),
      design_(dynamic_cast<RandomEffects&>(model.design())),
      restricted_(settings.restricted) {
  for (const Grouping& own : design_.groupings())
    levels_.emplace_back(RowMass(own.levels), own.size(), settings.levels[levels_.size()]);
  levels_.emplace_back(model.mass(), 1, settings.levels.back());
  if (settings.levels.back().automatic && !levels_.back().is_plain()) {
    near_rows_ = near_rows(model.given.value().columns, model.mass());
    if (static_cast<Index>(near_rows_.size()) == model.rows()) near_rows_ = Rows();
  }
}

void RandomEffectsRule::prepare_fit() {
  weights = levels_.back().weights();
  for (Index k = 0; k < factors(); ++k)
    set_lambdas(design_, k, variances_, noises_[k], levels_[k].weights());
}

void RandomEffectsRule::find_group_scores() {
  scores_.clear();
  for (Index k = 0; k < factors(); ++k) {
    scores_.push_back(group_scores(design_, k, levels_[k].weights(),
                                   relative_covariance(variances_, k, noises_[k]), noises_[k],
                                   std::sqrt(variances_.residual), restricted_));
  }
}

double RandomEffectsRule::level_df(Index level) const {
  const UnitScores& own = scores_[level];
  return own.df.dot(levels_[level].weights()) - static_cast<double>(own.scores.rows() - 1);
}

void RandomEffectsRule::match_group_medians(double before) {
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

void RandomEffectsRule::bound_far_variances(Vector& variances) const {
  if (near_rows_.empty()) return;
  variances = variances.cwiseMin(select_rows(variances, near_rows_).maxCoeff());
}

std::pair<GivenRows, FittedRows> RandomEffectsRule::left_out_groups(Index factor,
                                                                    const VectorView& fixed) const {
  const Grouping& grouping = design_.groupings()[factor];
  const auto dimension = static_cast<double>(grouping.size());
  FittedRows groups{Vector::Zero(grouping.levels), levels_[factor].squares};
  Vector sizes = Vector::Zero(grouping.levels);
  for (Index i = 0; i < fixed.size(); ++i) {
    const Index g = grouping.groups[i];
    groups.means[g] += (fixed[i] - groups.means[g]) / ++sizes[g];
  }
  for (Index g = 0; g < grouping.levels; ++g) {
    double& own = groups.residuals[g];
    own = std::copysign(std::sqrt(dimension > 1 ? equally_rare(own, dimension, 1) : own),
                        design_.u[design_.first(factor, g)]);
  }
  GivenRows given{Table(groups.residuals), Table(Matrix(groups.means.size(), 0))};
  given.observed = false;
  return {given, groups};
}

std::optional<Variances> RandomEffectsRule::next_variances(const Scoring& equations) {
  const Vector step = equations.step();
  if (step.size() == 0) return {};
  // Where the information is too small, steps overshoot and turn back.
  const bool reverses = last_step_.size() > 0 &&
                        step.dot(last_score_) < tuning::kReversal * last_step_.dot(last_score_);
  damping_ = reverses ? damping_ / 2 : std::min(damping_ * tuning::kStepRecovery, 1.0);
  last_step_ = step;
  last_score_ = times(equations.information(), step);
  variances_move_ = std::sqrt(step.dot(last_score_) * damping_);
  return equations.after(damping_ * step);
}

double RandomEffectsRule::parameters_move(const Vector& change) const {
  return variances_move_ + design_.standardise(change).norm() / std::sqrt(variances_.residual);
}

void RandomEffectsRule::describe_levels(MixedFit& fit, const Matrix& whitener,
                                        const Scoring& equations) const {
  fit.information = equations.average_information();
  for (const Matrix& slope : equations.covariance_slopes())
    fit.covariance_slopes.push_back(product(whitener.transpose(), product(slope, whitener)));
  fit.variances = variances_;
  fit.noises = noises_;
  // Each level's part of the covariance grows by that level's own factor.
  const double row_inflation = levels_.back().trimming().variance_inflation();
  Matrix inflated = row_inflation * Matrix::Identity(whitener.rows(), whitener.rows());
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
  fit.plain_covariance = product(whitener.transpose(), whitener);
  fit.covariance = product(whitener.transpose(), product(inflated, whitener));
  for (const Level& level : levels_) {
    fit.level_weights.push_back(level.weights());
    const ResidualShape* const shape = level.shape();
    fit.shapes.push_back(shape != nullptr ? std::optional(*shape) : std::nullopt);
    fit.restored_shares.push_back(level.restored());
  }
}

}  // namespace owl
