#include "level.h"

#include "../numeric/normal_scores.h"
#include "../weights/exact.h"
#include "fit_shape.h"

namespace owl {
namespace {

// The threshold of the contamination neighbourhood, with -q / 2 as the log-likelihood.
double threshold_losing(double eps, const Vector& squares, const RowMass& units) {
  constexpr double kLargest = 1e300;
  Vector weights(squares.size());
  ExactSolver solver(ExactBall::kContamination);
  solver.set_mass(units);
  return std::max(-2 * solver.solve(squares.cwiseMin(kLargest) / -2, eps, weights, Context()).lower,
                  0.0);
}

}  // namespace

Vector initial_weights(const Vector& squares, double dimension) {
  const double edge = dimension + tuning::kInitialEdge * std::sqrt(2 * dimension);
  return (edge / squares.array().max(edge)).square();
}

Level::Level(const RowMass& units, Index dimension, LevelSettings settings)
    : units_(units),
      settings_(settings),
      function_{tuning::kFirstCut, kInfinity, static_cast<double>(dimension)},
      trimming_(function_),
      weights_(Vector::Ones(units.rows())),
      dampings_(Eigen::VectorXf::Zero(units.rows())) {
  constexpr int kHalvings = 40;
  WeightFunction trial = function_;
  for (int halving = 1; halving <= kHalvings && !settings.automatic && !is_plain(); ++halving) {
    trial.threshold = least_threshold_ + std::ldexp(Trimming::kUnreached, -halving);
    if (Trimming(trial).mean_weight() < 1 - settings.eps) least_threshold_ = trial.threshold;
  }
}

void Level::start(const Vector& initial_squares) {
  weights_ = initial_weights(initial_squares, function_.dimension);
}

void Level::hold_weights(double cut) {
  if (!settings_.automatic) return;
  held_ = weights_;
  function_ = WeightFunction{cut, cut * cut};
}

double Level::target(Index unit, LeastWeights& least) const {
  const double weight = function_(squares[unit]);
  if (held_.size() > 0) return std::max(weight, held_[unit]);
  return weight < 1 && squares[unit] < kInfinity ? std::max(weight, least[unit]) : weight;
}

double Level::kept_with(LeastWeights& least) const {
  double sum = 0;
  for (Index i = 0; i < squares.size(); ++i) sum += units_[i] * target(i, least);
  return sum;
}

bool Level::restore(const GivenRows& given, FittedRows fitted, const Context& context) {
  PlainFit plain{std::move(fitted), weights_};
  auto shape = fit_shape(given, plain, units_, context);
  if (!shape) return false;
  LeastWeights least(std::move(*shape), given, std::move(plain.rows));
  if (least_.shape() == nullptr) {
    plain_kept_ = kept();
  } else if (kept_with(least) < kept_with(least_)) {
    return false;  // among rows that have come back, there may be less evidence for their shape
  }
  least_ = std::move(least);
  forget_moves();
  return true;
}

void Level::forget_moves() {
  updates_ = 0;
  dampings_.setZero();
}

// The scale is estimated, so the cut's threshold is a quantile of F and not of chi-square.
void Level::update_cut() {
  const auto threshold_at = [&](double cut) {
    return scaled_f_quantile(cut, function_.dimension, std::max(df, 1.0));
  };
  double& threshold = function_.threshold;
  const Rows tail = rows_beyond(squares, std::min(threshold, threshold_at(tuning::kLeastCut)));
  const Vector far = select_rows(squares, tail);
  const int steps = units_.extent() > tuning::kLargeRows ? tuning::kCutSteps : 1;
  for (int step = 0; step < steps; ++step) {
    if (threshold < kInfinity) {
      WeightSums sums{units_.total()};
      for (const Index k : rows_beyond(far, threshold))
        sums.trim(function_, far[k], units_[tail[k]], least_[tail[k]]);
      function_.cut = next_cut(sums, trimming_);
    }
    threshold = threshold_at(function_.cut);
    double beyond = 0;
    for (Index k = 0; k < far.size(); ++k) beyond += far[k] > threshold ? units_[tail[k]] : 0;
    if (beyond / units_.total() > settings_.eps)
      threshold = std::max(threshold, threshold_losing(settings_.eps, squares, units_));
    trimming_ = Trimming(function_);
  }
}

// Two units that predict each other can lose and regain their weights together for ever, so each
// weight is damped by itself. Long cycles would survive the recovery, so in the end there is none.
double Level::damp_weights() {
  constexpr int kUpdatesWithRecovery = 60;
  const float recovery =
      ++updates_ <= kUpdatesWithRecovery ? static_cast<float>(tuning::kStepRecovery) : 1;
  double moves = 0;
  for (Index i = 0; i < weights_.size(); ++i) {
    const double wanted = target(i, least_);
    const double move = wanted - weights_[i];
    if (move == 0) continue;
    const float last = dampings_[i];
    const float factor = (last > 0) == (move > 0) ? recovery : 0.5F;
    const float damping = last == 0 ? 1 : std::min(std::abs(last) * factor, 1.0F);
    dampings_[i] = move > 0 ? damping : -damping;
    weights_[i] = damping * wanted + (1.0 - damping) * weights_[i];
    moves += damping * move * damping * move;
  }
  return std::sqrt(moves / static_cast<double>(weights_.size()));
}

double Level::update() {
  if (is_plain() || held_.size() > 0) return damp_weights();
  if (settings_.automatic) {
    least_.keep_far(squares);
    update_cut();
  } else {
    function_.threshold = threshold_losing(settings_.eps, squares, units_);
    WeightFunction bounded = function_;
    bounded.threshold = std::max(bounded.threshold, least_threshold_);
    trimming_ = Trimming(bounded);
  }
  return damp_weights();
}

}  // namespace owl
