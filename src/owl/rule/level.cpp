#include "level.h"

#include "../numeric/special.h"
#include "../weights/exact.h"
#include "misfit_judge.h"
#include "rule.h"

namespace owl {
namespace {

// No clean unit reaches this.
constexpr double kFarThreshold = 200;

double trust_at(double misfit, double threshold) {
  constexpr double kUnderflow = 1400;
  if (misfit <= threshold) return 1;
  return misfit - threshold < kUnderflow ? std::exp((threshold - misfit) / 2) : 0;
}

// That of the contamination neighbourhood.
double threshold_losing(const Vector& misfits, const RowMass& units, double eps) {
  constexpr double kLargest = 1e300;
  Vector weights(misfits.size());
  ExactSolver solver(ExactBall::kContamination);
  solver.set_mass(units);
  return std::max(-2 * solver.solve(misfits.cwiseMin(kLargest) / -2, eps, weights, Context()).lower,
                  0.0);
}

}  // namespace

Level::Level(const RowMass& units, Index dimension, double eps, bool by_rule)
    : units_(units),
      dimension_(static_cast<double>(dimension)),
      eps_(eps),
      by_rule_(by_rule),
      trust_(Vector::Ones(units.rows())),
      strides_(Eigen::VectorXf::Zero(units.rows())) {
  constexpr int kHalvings = 40;
  for (int halving = 1; halving <= kHalvings && !by_rule; ++halving) {
    threshold_ = least_trimming_ + std::ldexp(kFarThreshold, -halving);
    if (clean_trust() < 1 - eps) least_trimming_ = threshold_;
  }
  threshold_ = kInfinity;
}

void Level::open(const Vector& misfits) {
  const double edge = dimension_ + 3 * std::sqrt(2 * dimension_);
  trust_ = (edge / misfits.array().max(edge)).square();
}

// The mean of f(misfit, trust) - f(misfit, 1) over clean units.
template <class Function>
double Level::clean_mean(const Function& f) const {
  constexpr int kNodes = 128;
  const double threshold = std::max(threshold_, least_trimming_);
  if (threshold > kFarThreshold) return 0;
  const double width = (6 + std::sqrt(dimension_)) / kNodes;
  const double log_constant = (1 - dimension_ / 2) * std::log(2.0) - log_gamma(dimension_ / 2);
  double sum = 0;
  for (int node = 0; node < kNodes; ++node) {
    const double root = std::sqrt(threshold) + (node + 0.5) * width;
    const double misfit = root * root;
    const double density = std::exp(log_constant + (dimension_ - 1) * std::log(root) - misfit / 2);
    sum += density * (f(misfit, trust_at(misfit, threshold)) - f(misfit, 1));
  }
  return sum * width;
}

double Level::clean_trust() const {
  return 1 + clean_mean([](double /*misfit*/, double trust) { return trust; });
}

double Level::kept() const {
  return (1 + clean_mean([](double misfit, double trust) { return trust * misfit; }) / dimension_) /
         clean_trust();
}

double Level::inflation() const {
  const double noise = 1 + clean_mean([](double misfit, double trust) {
                             return trust * trust * misfit;
                           }) / dimension_;
  return noise / (clean_trust() * kept() * kept());
}

// The rule of rule.h. A misfit at the threshold has the cut for its surprise.
double Level::ruled_threshold(const Vector& misfits, double freedom) {
  if (threshold_ < kInfinity) {
    const auto background = [&](double misfit, double trust) {
      return trust < 1 ? (1 - trust) / (cut_ * cut_ + misfit - threshold_) : 0;
    };
    double trusted = 0;
    double seen = 0;
    for (Index i = 0; i < misfits.size(); ++i) {
      const double trust = trust_at(misfits[i], threshold_);
      trusted += units_[i] * trust;
      seen += units_[i] * background(misfits[i], trust);
    }
    const double clean = trusted / clean_trust();
    cut_ = std::max(cut_against(clean, seen - clean * clean_mean(background)), kLeastCut);
  }
  const double threshold = misfit_at(cut_, dimension_, std::max(freedom, 1.0));
  const double beyond = units_.mean((misfits.array() > threshold).cast<double>());
  const bool may_exceed = beyond > eps_;
  return may_exceed ? std::max(threshold, threshold_losing(misfits, units_, eps_)) : threshold;
}

double Level::weigh(const Vector& misfits, double freedom) {
  if (!is_plain()) {
    threshold_ =
        by_rule_ ? ruled_threshold(misfits, freedom) : threshold_losing(misfits, units_, eps_);
  }
  // Two units that judge each other can both leave and both return for ever. So a unit that turns
  // round takes half the stride, and regains it while it keeps its direction.
  // Long cycles would survive that, so in the end no stride is regained.
  constexpr int kFreeSteps = 60;
  const float regain = ++steps_ <= kFreeSteps ? 1.3F : 1;
  double squares = 0;
  for (Index i = 0; i < trust_.size(); ++i) {
    const double target = trust_at(misfits[i], threshold_);
    const double move = target - trust_[i];
    if (move == 0) continue;
    const float last = strides_[i];
    const float stride =
        last == 0 ? 1 : std::min(std::abs(last) * ((last > 0) == (move > 0) ? regain : 0.5F), 1.0F);
    strides_[i] = move > 0 ? stride : -stride;
    trust_[i] = stride * target + (1.0 - stride) * trust_[i];
    squares += stride * move * stride * move;
  }
  return std::sqrt(squares / static_cast<double>(trust_.size()));
}

Stopping in_standard_errors(Stopping stopping, double rows, bool plain) {
  constexpr double kTolerancePerRow = 1e-7;
  constexpr double kLargestTolerance = 0.01;
  constexpr double kLeastTolerance = 1e-7;  // rounding in the leverages leaves about this much
  stopping.tolerance = std::max({stopping.tolerance * std::sqrt(rows), kLeastTolerance,
                                 plain ? 0 : std::min(kTolerancePerRow * rows, kLargestTolerance)});
  return stopping;
}

}  // namespace owl
