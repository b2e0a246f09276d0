#include "regression.h"

#include <utility>

#include "../family/distributional_counts.h"
#include "../family/glm_family.h"
#include "../numeric/line_search.h"
#include "../numeric/order.h"
#include "../rule/count_reference.h"
#include "../rule/normal_reference.h"

namespace owl {
namespace {

CountRows distributional_counts(const Regression& model, const DistributionalCounts& counts) {
  const double unit = model.data().rounding;
  const auto each_row = [&model](auto of_row) {
    return [&model, of_row](const Vector& theta) {
      const Matrix eta = model.linear_predictors(theta);
      Vector values(eta.rows());
      for (Index i = 0; i < eta.rows(); ++i)
        values[i] = of_row(DistributionalFamily::row_of(eta, i));
      return values;
    };
  };
  using Predictors = DistributionalFamily::Predictors;
  return {
      model.data().observations.y.column() / unit,
      Vector(),
      each_row([&counts, unit](const Predictors& eta) { return counts.location(eta[0]) / unit; }),
      each_row([&counts, unit](const Predictors& eta) {
        const double mean = counts.location(eta[0]) / unit;
        return mean * (1 / unit + mean * counts.overdispersion(eta));
      }),
      model.design().rank(),
      each_row([&counts](const Predictors& eta) { return counts.zero_chance(eta); }),
      each_row([&counts](const Predictors& eta) { return counts.overdispersion(eta); })};
}

}  // namespace

RegressionData RegressionData::from(const Spec& spec) {
  return {{spec.table(spec.has("limits") ? "limits" : "y"), spec.table("prior")},
          spec.table("offset"),
          spec.table("guess"),
          spec.number("step"),
          RowMass(spec, spec.table("y").rows())};
}

RegressionData RegressionData::select(const Rows& rows) const {
  return {{observations.y.select(rows), observations.prior.select(rows)},
          offset.select(rows),
          guess.select(rows),
          rounding,
          mass.select(rows)};
}

Regression::Regression(RegressionData data, std::shared_ptr<const Family> family,
                       std::unique_ptr<Design> design)
    : Model(data.mass),
      data_(std::move(data)),
      family_(std::move(family)),
      design_(std::move(design)) {
  working_.entries = family_->entries();
  working_.half_deviances.resize(rows());
  working_.information.resize(rows(), static_cast<Index>(working_.entries.size()));
  working_.residuals.resize(rows(), family_->predictors());
  if (distributional() != nullptr) working_.peaks.resize(rows());
}

void Regression::set_prior(const Table& prior) {
  data_.observations.prior = prior;
  if (const auto last = std::exchange(evaluated_, std::nullopt))
    evaluate(*last, evaluated_phi_, Context());
}

Matrix Regression::predictors(const VectorView& coefficients, Index first, Index count) const {
  Matrix eta(count, family_->predictors());
  eta.col(0) = data_.offset.column().segment(first, count);
  eta.rightCols(eta.cols() - 1).setZero();
  design_->add_predictors(coefficients, first, eta);
  return eta;
}

Matrix Regression::linear_predictors(const Vector& theta) const {
  design_->prepare(theta.head(design_->size()));
  return predictors(theta.head(design_->size()), 0, rows());
}

void Regression::evaluate(const VectorView& coefficients, double phi, const Context& context) {
  if (family_->dispersion() != Dispersion::kShape) phi = 0;
  if (evaluated_ && *evaluated_ == coefficients && phi == evaluated_phi_) return;
  evaluated_ = coefficients;
  evaluated_phi_ = phi;
  design_->prepare(coefficients);
  for_each_block(context, rows(), [&](Index first, Index count) {
    family_->evaluate(data_.observations, first, predictors(coefficients, first, count), phi,
                      working_);
  });
}

double Regression::mean_half_deviance(const Vector& weights) const {
  const double mean = weighted_mean(working_.half_deviances, weights);
  return working_.peaks.size() > 0 ? mean - weighted_mean(working_.peaks, weights) : mean;
}

void Regression::loglik(const Vector& theta, Vector& out, const Context& context) {
  if (guess_peaks_.size() < working_.peaks.size()) {
    evaluated_.reset();
    family_->evaluate(data_.observations, 0, data_.guess.matrix(), 0, working_);
    guess_peaks_ = working_.peaks;
  }
  evaluate(theta.head(design_->size()), phi(theta), context);
  const double precision = family_->precision(phi(theta));
  if (precision > 0 && precision < kInfinity) {
    family_->peaks(data_.observations, phi(theta), out);
    out -= precision * working_.half_deviances;
    if (working_.peaks.size() > 0) out += working_.peaks - guess_peaks_;
  } else {
    out.setConstant(-kInfinity);
  }
}

// glm()'s first step, from the guess. If that leaves the family's range, as the inverse and
// identity links can, the least-squares fit to a constant takes its place.
Vector Regression::first_coefficients(const Vector& weights, const Context& context) {
  const Index k = family_->predictors();
  Vector zero = Vector::Zero(design_->size());
  Matrix& information = working_.information;
  for (const bool constant : {false, true}) {
    evaluated_.reset();
    Matrix eta = data_.guess.matrix();
    if (constant) {
      for (Index j = 0; j < k; ++j) eta.col(j).setConstant(median(eta.col(j)));
      information.setZero();
      information.leftCols(k).setOnes();
      working_.residuals.setZero();
    } else {
      family_->evaluate(data_.observations, 0, eta, 0, working_);
    }
    // The step is from coefficients of 0, so each score gains the information times eta.
    eta.col(0) -= data_.offset.column();
    working_.residuals += eta;
    for (Index e = k; e < information.cols(); ++e) {
      const auto [a, b] = working_.entries[e];
      for (Index i = 0; i < rows(); ++i) {
        if (information(i, e) == 0) continue;
        working_.residuals(i, a) += information(i, e) / information(i, a) * eta(i, b);
        working_.residuals(i, b) += information(i, e) / information(i, b) * eta(i, a);
      }
    }
    const LeastSquares solution = design_->solve(weights, working_, zero, context);
    if (!solution.solved) continue;
    evaluate(solution.step, 0, context);
    if (constant || std::isfinite(mean_half_deviance(weights))) return solution.step;
  }
  return zero;
}

Vector Regression::fit_afresh(const Vector& weights, int steps, const Context& context) {
  Vector theta = Vector::Zero(size());
  theta.head(design_->size()) = first_coefficients(weights, context);
  for (int step = 0; step < steps; ++step) {
    evaluate(theta.head(design_->size()), phi(theta), context);
    if (fit(weights, theta, context) == Status::kFailed) return {};
  }
  return theta;
}

// Near a finite optimum, a step that gains next to nothing also moves the linear predictors next to
// nothing. Under separation it still moves some, until their information underflows to 0.
bool Regression::runs_to_infinity(const LeastSquares& solution, const Vector& weights,
                                  double weight) const {
  // In standard errors. An inexact design's fit may stop sooner, so it needs a coarser test.
  const double negligible_gain = design_->is_exact() ? 1e-6 * std::sqrt(weight) : 0.05;
  const double real_move = design_->is_exact() ? 0.02 : 0.5;
  if (!family_->can_separate() || design_->size() == 0) return false;
  // Deviances are in proportion to the prior weights. Large ones only delay this test.
  const double prior = std::min(data_.observations.prior.column().mean(), 1.0);
  if (solution.removed_norm > negligible_gain * std::sqrt(prior * family_->deviance_unit()))
    return false;
  Matrix moves = Matrix::Zero(rows(), family_->predictors());
  design_->add_moves(solution.step, moves);
  const bool singular = solution.root.size() > 0 && solution.root.bottomRows(1).isZero(0);
  // Normal equations lose a direction long before its information underflows.
  constexpr double kLostShare = 1e-11;
  const double lost = family_->predictors() > 1
                          ? kLostShare * weighted_mean(working_.information.col(0), weights)
                          : 0;
  for (Index i = 0; i < rows(); ++i) {
    if (!(weights[i] > kLeastCountedWeight)) continue;
    if (singular && working_.information(i, 0) <= lost) return true;
    if (working_.information(i, 0) > 0 && std::abs(moves(i, 0)) > real_move) return true;
  }
  return false;
}

Status Regression::fit(const Vector& weights, Vector& theta, const Context& context) {
  // Each step divides a separated row's mean by e. After the coarser test, these take it near 0.
  const int steps_outwards = design_->is_exact() ? 0 : 7;
  Status status = irls_step(weights, theta, context);
  for (int step = 0; step < steps_outwards && status == Status::kSeparated; ++step) {
    status = irls_step(weights, theta, context);
  }
  return status;
}

Status Regression::irls_step(const Vector& weights, Vector& theta, const Context& context) {
  auto coefficients = theta.head(design_->size());
  const LeastSquares solution = design_->solve(weights, working_, coefficients, context);
  if (!solution.solved) return Status::kFailed;
  const bool separated = runs_to_infinity(solution, weights, weights.sum());

  if (family_->is_quadratic() && design_->is_exact()) {
    evaluate(coefficients += solution.step, phi(theta), context);
  } else {
    const Vector step = solution.step * longest_share(solution.step, weights);
    coefficients += step * share_of_step(mean_half_deviance(weights), [&](double share) {
                      evaluate(coefficients + step * share, phi(theta), context);
                      return mean_half_deviance(weights);
                    });
  }
  const DispersionSums sums = dispersion_sums(weights, theta);
  if (!std::isfinite(sums.half_deviance)) return Status::kFailed;

  const double before = phi(theta);
  const Status status = step_phi(sums, theta);
  if (family_->dispersion() == Dispersion::kShape) {
    const double step = phi(theta) - before;
    Vector values(rows());
    const auto cost = [&](double share) {
      theta[design_->size()] = before + step * share;
      loglik(theta, values, context);
      return -weighted_mean(values, weights);
    };
    share_of_step(cost(0), cost);
  }
  return separated ? Status::kSeparated : status;
}

DispersionSums Regression::dispersion_sums(const Vector& weights, const Vector& theta) const {
  DispersionSums sums{weights.sum()};
  if (sums.weight == 0) return sums;
  sums.half_deviance = weighted_sum(working_.half_deviances, weights);
  if (family_->dispersion() == Dispersion::kShape) {
    const Derivatives all = derivatives(theta);
    sums.score = weighted_sum(all.phi, weights);
    sums.curvature = weighted_sum(all.phi_phi, weights);
  }
  return sums;
}

// Moves phi, and notes the information that standardise() needs.
Status Regression::step_phi(const DispersionSums& sums, Vector& theta) {
  if (has_phi()) theta[design_->size()] = family_->next_phi(phi(theta), sums);
  coefficient_unit_ = std::sqrt(family_->precision(phi(theta)) / sums.weight);
  phi_unit_ = std::sqrt(sums.curvature > 0 ? sums.curvature / sums.weight : 0.5);
  return family_->collapsed(phi(theta)) ? Status::kCollapsed : Status::kOk;
}

Vector Regression::standardise(const Vector& change) const {
  const Index p = design_->size();
  return concatenate(coefficient_unit_ * design_->standardise(change.head(p)),
                     phi_unit_ * change.tail(change.size() - p));
}

Vector Regression::squares(const Vector& theta, const Vector& /*loglik*/) const {
  return 2 * family_->precision(phi(theta)) * working_.half_deviances.cwiseMax(0.0);
}

Derivatives Regression::derivatives(const Vector& theta) const {
  return family_->derivatives(data_.observations, linear_predictors(theta), phi(theta));
}

FittedRows Regression::fitted_rows(const Vector& theta) const {
  const auto* const glm = dynamic_cast<const GlmFamily*>(family_.get());
  const DistributionalFamily* const joint = distributional();
  if (glm == nullptr && joint == nullptr) return {};
  Vector means = linear_predictors(theta).col(0);
  for (Index i = 0; i < rows(); ++i)
    means[i] = glm != nullptr ? glm->link().mean(means[i]).value : joint->location(means[i]);
  return {means, data_.observations.y.column() - means};
}

std::shared_ptr<Reference> Regression::reference() {
  if (const auto* const counts = dynamic_cast<const DistributionalCounts*>(family_.get()))
    return count_reference(*this, distributional_counts(*this, *counts));
  const double unit = data_.rounding;
  if (family().response() == Response::kContinuous) {
    const auto log_dispersion = [](const Vector& theta) { return theta[theta.size() - 1]; };
    return normal_reference(*this, {log_dispersion, design_->rank(), unit});
  }
  const auto& glm = dynamic_cast<const GlmFamily&>(family());
  const auto y = data_.observations.y.column();
  const auto prior = data_.observations.prior.column();
  const auto means = [this, &glm, prior, unit](const Vector& theta) {
    Vector values = linear_predictors(theta);
    for (Index i = 0; i < rows(); ++i)
      values[i] = prior[i] / unit * glm.link().mean(values[i]).value;
    return values;
  };
  const auto variances = [this, &glm, y, prior, unit](const Vector& theta) {
    Vector values = linear_predictors(theta);
    for (Index i = 0; i < rows(); ++i) {
      const double slope = glm.link().mean(values[i]).slope / unit;
      const double information = glm.terms(y[i], values[i], phi(theta)).information;
      values[i] = prior[i] * slope * (slope / information) / glm.precision(phi(theta));
    }
    return values;
  };
  const Vector exposures = prior / unit;
  const bool bounded = family().response() == Response::kProportions;
  return count_reference(*this, {exposures.cwiseProduct(y), bounded ? exposures : Vector(), means,
                                 variances, design_->rank()});
}

}  // namespace owl
