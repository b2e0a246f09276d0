#include "absorbed.h"

#include "../numeric/inner_loops.h"
#include "../numeric/line_search.h"
#include "../rule/level.h"
#include "../rule/rule.h"
#include "linear.h"

namespace owl {

AbsorbedModel::AbsorbedModel(GlmData data, std::shared_ptr<const Family> family, Effects effects,
                             bool reported)
    : Model(data.mass),
      data_(std::move(data)),
      family_(std::move(family)),
      effects_(std::move(effects)),
      reported_(reported) {}

Vector AbsorbedModel::linear_predictors(const Vector& theta) const {
  Vector eta = data_.offset.column();
  add_product(data_.x.matrix(), theta.head(columns()), eta);
  effects_.add(theta.segment(columns(), effects_.size()), eta);
  return eta;
}

void AbsorbedModel::evaluate_at(const Vector& eta, const Context& context) {
  evaluated_.resize(0);
  half_deviances_.resize(rows());
  informations_.resize(rows());
  working_residuals_.resize(rows());
  for_each_block(context, rows(), [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) {
      const RowTerms terms = family_->terms(data_.y.column()[i], eta[i], 0);
      half_deviances_[i] = data_.prior.column()[i] * terms.half_deviance;
      informations_[i] = data_.prior.column()[i] * terms.information;
      working_residuals_[i] = terms.working_residual;
    }
  });
}

void AbsorbedModel::evaluate(const Vector& theta, const Context& context) {
  if (evaluated_.size() > 0 && evaluated_ == theta.head(size())) return;
  evaluate_at(linear_predictors(theta), context);
  evaluated_ = theta.head(size());
}

void AbsorbedModel::loglik(const Vector& theta, Vector& out, const Context& context) {
  evaluate(theta, context);
  const double phi = has_phi() ? theta[size()] : 0;
  family_->peaks(data_.y.column(), data_.prior.column(), phi, out);
  out -= family_->precision(phi) * half_deviances_;
  if (out.hasNaN()) out.setConstant(-kInfinity);
}

// By Frisch and Waugh's theorem. The step is 0 only at the optimum, however roughly the columns
// are demeaned, so their tolerance sets the speed and not the answer.
LeastSquares AbsorbedModel::newton_step(const Vector& weights, Vector residuals,
                                        const Context& context) {
  constexpr double kColumnTolerance = 1e-5;
  constexpr double kReduction = 1e-4;
  constexpr double kRounding = 1e-13;
  const Vector working = weights.cwiseProduct(informations_);
  const Vector totals = effects_.totals(working);
  if (demeaned_.rows() == 0) {
    demeaned_ = data_.x.matrix();
    column_effects_.setZero(effects_.size(), columns());
  }
  Vector effects = Vector::Zero(effects_.size());
  const Context serial = context.serial();
  for_each_task(context, columns() + 1, [&](Index j) {
    if (j == columns()) {
      effects_.demean(residuals, effects, working, totals, kRounding, kReduction, serial);
    } else {
      effects_.demean(demeaned_.col(j), column_effects_.col(j), working, totals, kColumnTolerance,
                      0, serial);
    }
  });
  LeastSquares solution = least_squares(demeaned_, residuals, working, context);
  if (!solution.solved) return solution;
  add_product(column_effects_, -solution.step, effects);
  solution.step.conservativeResize(size());
  solution.step.tail(effects.size()) = effects;
  information_root_ = solution.root;
  effect_roots_ = totals.cwiseSqrt();
  solution.solved = effects.allFinite();
  return solution;
}

// As in GlmModel: the step gains next to nothing, and still moves some rows.
bool AbsorbedModel::runs_to_infinity(const LeastSquares& solution, const Vector& weights) const {
  constexpr double kNegligibleGain = 0.05;  // standard errors
  constexpr double kRealMove = 0.5;
  const auto effects = solution.step.tail(effects_.size());
  const double gain =
      std::hypot(solution.removed_norm, reported_ ? effects.cwiseProduct(effect_roots_).norm() : 0);
  if (!family_->can_separate() || gain > kNegligibleGain * std::sqrt(family_->deviance_unit()))
    return false;
  Vector moves = Vector::Zero(rows());
  add_product(reported_ ? MatrixView(data_.x.matrix()) : MatrixView(demeaned_),
              solution.step.head(columns()), moves);
  if (reported_) effects_.add(effects, moves);
  return (weights.array() > 1e-3 && moves.array().abs() > kRealMove).any();
}

Status AbsorbedModel::fit(const Vector& weights, Vector& theta, const Context& context) {
  // Each step divides a separated row's mean by e. These leave it next to 0, as the caller expects.
  constexpr int kStepsOutwards = 7;
  Status status = improve(weights, theta, context);
  for (int step = 0; step < kStepsOutwards && status == Status::kSeparated; ++step)
    status = improve(weights, theta, context);
  return status;
}

Status AbsorbedModel::improve(const Vector& weights, Vector& theta, const Context& context) {
  const LeastSquares solution = newton_step(weights, working_residuals_, context);
  if (!solution.solved) return Status::kFailed;
  const bool separated = runs_to_infinity(solution, weights);
  double deviance = weighted_mean(half_deviances_, weights);
  const Vector before = theta.head(size());
  share_of_step(deviance, [&](double share) {
    theta.head(size()) = before + share * solution.step;
    evaluate(theta, context);
    return deviance = weighted_mean(half_deviances_, weights);
  });
  if (!std::isfinite(deviance)) return Status::kFailed;
  const double phi = family_->next_phi(0, {1, deviance});
  if (has_phi()) theta[size()] = phi;
  const double unit = std::sqrt(family_->precision(phi) / weights.sum());
  information_root_ *= unit;
  effect_roots_ *= unit;
  if (separated) return Status::kSeparated;
  return family_->collapsed(phi) ? Status::kCollapsed : Status::kOk;
}

// The effects are taken at given demeaned columns, which makes them orthogonal to those.
Vector AbsorbedModel::standardise(const Vector& change) const {
  Vector standardised = change * std::sqrt(0.5);
  auto effects = standardised.segment(columns(), effects_.size());
  effects = change.segment(columns(), effects_.size());
  add_product(column_effects_, change.head(columns()), effects);
  effects.array() *= effect_roots_.array();
  standardised.head(columns()) = information_root_.lazyProduct(change.head(columns()));
  return standardised;
}

Vector AbsorbedModel::polished(Vector values) const {
  std::vector<Margin> margins;
  for (const Factor& factor : effects_.factors())
    margins.insert(margins.begin(), {&factor, nullptr});
  return median_polish(std::move(values), margins).residuals;
}

// The default linear fit of the polished response on the polished columns, for a sample of rows.
// A median is no linear function, so a second round corrects the first.
Vector AbsorbedModel::resistant_coefficients(const Vector& response, const Context& context) const {
  constexpr Index kSampleRows = 4000;
  constexpr double kLargestShare = 0.4;
  Random random(1, 0);
  const Rows sample =
      mass().sample(std::min(mass().extent(), std::max(kSampleRows, 20 * columns())), random);
  const auto in_sample = [&](const Vector& values) {
    return Table(values.data(), rows(), 1).select(sample);
  };
  Matrix x(static_cast<Index>(sample.size()), columns());
  for (Index j = 0; j < columns(); ++j) x.col(j) = in_sample(polished(data_.x.column(j))).column();

  Vector coefficients = Vector::Zero(columns());
  for (int round = 0; round < 2 && columns() > 0; ++round) {
    Vector rest = response;
    add_product(data_.x.matrix(), -coefficients, rest);
    const Table y = in_sample(polished(std::move(rest)));
    // A group's median is fitted exactly, and would hold the coefficients where they are.
    Rows inexact;
    const double least = 1e-9 * typical_size(y.column());
    for (Index i = 0; i < y.rows(); ++i) {
      if (std::abs(y.column()[i]) > least) inexact.push_back(i);
    }
    const auto count = static_cast<Index>(inexact.size());
    if (count <= 2 * columns() + 2) break;
    LinearModel linear(Table(x.data(), x.rows(), x.cols()).select(inexact), y.select(inexact),
                       least, 0, RowMass(count));
    SearchSettings search;
    search.stopping = kRough;
    const Run run = solve_by_rule(linear, {search, kLargestShare}, context).solution.run;
    if (run.status != Status::kFailed) coefficients += run.theta.head(columns());
  }
  return coefficients;
}

Vector AbsorbedModel::first_weights(Vector coefficients, const Context& context) const {
  // The logs of small counts vary by about so much, even when most of them are equal.
  constexpr double kLeastLogVariance = 0.5;
  Vector response = data_.guess.column() - data_.offset.column();
  if (coefficients.size() == 0) coefficients = resistant_coefficients(response, context);
  add_product(data_.x.matrix(), -coefficients, response);
  Vector residuals = polished(std::move(response));
  if (!has_counts()) residuals.array() *= data_.prior.column().array().sqrt();
  const double least =
      has_counts() ? kLeastLogVariance : std::max(data_.step * data_.step / 4, 1e-300);
  Level level(mass(), 1, 0, true);
  level.open(residuals.cwiseAbs2() / std::max(resistant_variance(residuals), least));
  return level.trust();
}

Vector AbsorbedModel::start_from(const Vector& weights, const Context& context) {
  const int steps = has_counts() ? 3 : 1;
  const Vector total = weights.cwiseProduct(mass().values());
  evaluate_at(data_.guess.column(), context);
  const LeastSquares first = newton_step(
      total, data_.guess.column() - data_.offset.column() + working_residuals_, context);
  if (!first.solved) return {};
  Vector theta = Vector::Zero(size() + static_cast<Index>(has_phi()));
  theta.head(size()) = first.step;
  for (int step = 0; step < steps; ++step) {
    evaluate(theta, context);
    if (fit(total, theta, context) == Status::kFailed) return {};
  }
  return theta;
}

Vector AbsorbedModel::start(int index, double /*eps*/, Random& /*random*/, const Context& context) {
  return start_from(index > 0 ? first_weights(Vector(), context) : Vector::Ones(rows()), context);
}

}  // namespace owl
