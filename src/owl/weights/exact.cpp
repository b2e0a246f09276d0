#include "exact.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "../numeric/inner_loops.h"

namespace owl {
namespace {

// A threshold of anchor + offset, kept in two parts because the anchor may be
// so large that adding would round the offset away.
struct Threshold {
  double anchor;
  double offset;

  double value() const { return anchor + offset; }
};

// Likelihoods relative to an anchor, held in the caller's buffer.
class Likelihoods {
 public:
  Likelihoods(const VectorView& loglik, const RowMass& rows, Eigen::Ref<Vector>& buffer,
              const Context& context)
      : loglik_(loglik), rows_(rows), q_(buffer), context_(context) {}

  // Stores exp(l - anchor) and returns its sum.
  double anchor_at(double anchor) {
    return sum_over_blocks<double>(context_, q_.size(), [&](Index first, Index count) {
      auto block = q_.segment(first, count);
      block = loglik_.segment(first, count).array() - anchor;
      exp_in_place(block);
      return rows_.sum(block.array(), first);
    });
  }

  Tally between(double from, double to) const {
    return sum_over_blocks<Tally>(context_, q_.size(), [&](Index first, Index count) {
      if (rows_.is_even()) return tally_between(q_.segment(first, count), from, to);
      Tally tally;
      for (Index i = first; i < first + count; ++i) {
        if (q_[i] >= from && q_[i] < to) tally += {rows_[i] * q_[i], rows_[i]};
      }
      return tally;
    });
  }

  // The log-likelihood at which the rows, taken from the least likely, first number
  // more than `mass`; and that number. Overwrites the likelihoods.
  std::pair<double, double> first_beyond(double mass) {
    if (rows_.is_even()) {
      const auto rank = static_cast<Index>(mass);
      q_ = loglik_;
      std::nth_element(q_.data(), q_.data() + rank, q_.data() + q_.size());
      return {q_[rank], std::floor(mass) + 1};
    }
    Rows order(loglik_.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](Index a, Index b) { return loglik_[a] < loglik_[b]; });
    auto row = order.begin();
    double rows = rows_[*row];
    while (rows <= mass && row + 1 != order.end()) rows += rows_[*++row];
    return {loglik_[*row], rows};
  }

 private:
  const VectorView& loglik_;
  const RowMass& rows_;
  Eigen::Ref<Vector>& q_;
  const Context& context_;
};

// The cut at which the rows above gain `mass`, from any guess in (0, 1]. After
// the first step the set of rows only shrinks, and the root is where it stops.
double gain_cut(const Likelihoods& q, double mass, double cut) {
  double previous = kInfinity;
  for (int pass = 0;; ++pass) {
    const Tally above = q.between(cut, kInfinity);
    cut = above.sum / (above.count + mass);
    if (above.count == previous || (pass > 1 && above.count > previous)) return cut;
    previous = above.count;
  }
}

// The cut at which the rows below lose `mass`, given a `ceiling` at which they
// lose more. Returns 0 on underflow or when `passes` do not suffice.
double loss_cut(const Likelihoods& q, double mass, double cut, double ceiling, int passes) {
  constexpr double kUnderflow = 1e-200;
  Tally below = q.between(0, cut);
  for (double growth = 1.5; below.count <= mass && cut < ceiling; growth *= growth) {
    cut = std::min(cut * growth, ceiling);
    below = q.between(0, cut);
  }
  for (int pass = 0; pass < passes && below.count > mass; ++pass) {
    cut = std::min(below.sum / (below.count - mass), ceiling);
    if (cut < kUnderflow) return 0;
    const Tally next = q.between(0, cut);
    // With `mass` rows or fewer left below, the root is a kink: it is the cut.
    if (next.count == below.count || next.count <= mass) return cut;
    if (pass > 0 && next.count > below.count) return cut;
    below = next;
  }
  return 0;
}

// The lower threshold for any span of log-likelihoods. It lies just above the
// first row that cannot lose everything, so that row is a safe anchor.
Threshold lower_by_selection(Likelihoods& q, double mass) {
  const auto [anchor, rows] = q.first_beyond(mass);
  if (anchor == -kInfinity) return {anchor, 0};
  q.anchor_at(anchor);
  const double ceiling = 2 * rows / (rows - mass);
  const double cut = loss_cut(q, mass, 2, ceiling, std::numeric_limits<int>::max());
  return {anchor, std::log(cut)};
}

// The lower threshold from a guess at its cut, for likelihoods anchored at `top`.
Threshold find_lower(Likelihoods& q, double mass, double top, double guess, double ceiling) {
  constexpr int kPassesBeforeSelection = 30;
  const double cut =
      guess > 0 ? loss_cut(q, mass, std::min(guess, ceiling), ceiling, kPassesBeforeSelection) : 0;
  return cut > 0 ? Threshold{top, std::log(cut)} : lower_by_selection(q, mass);
}

// Writes the weights and sums okl's terms, using log(w / level) - l = -clamp(l, lower, upper).
double write_weights(const VectorView& loglik, const RowMass& rows, Threshold lower,
                     Threshold upper, double level, Eigen::Ref<Vector>& weights,
                     const Context& context) {
  const double log_level = std::log(level);
  return sum_over_blocks<double>(context, loglik.size(), [&](Index first, Index count) {
    const auto l = loglik.segment(first, count).array();
    auto block = weights.segment(first, count);
    block =
        ((l - lower.anchor) - lower.offset).min(0.0) + ((l - upper.anchor) - upper.offset).max(0.0);
    exp_in_place(block);
    if (level != 1) block *= level;
    return rows.sum(block.array() * (log_level - l.max(lower.value()).min(upper.value())), first);
  });
}

void write_infeasible_weights(const VectorView& loglik, const RowMass& rows, double mass,
                              Threshold upper, Eigen::Ref<Vector>& weights) {
  const auto impossible = loglik.array() == -kInfinity;
  const double kept = 1 - mass / rows.sum(impossible.cast<double>());
  weights =
      impossible.select(kept, ((loglik.array() - upper.anchor) - upper.offset).max(0.0).exp());
}

}  // namespace

double movable_mass(double n, double eps) {
  const double mass = n * eps;
  const double whole = std::round(mass);
  return std::abs(mass - whole) <= 1e-14 * whole ? whole : mass;
}

double apply_thresholds(const VectorView& loglik, const RowMass& rows, const WeightStep& step,
                        Eigen::Ref<Vector> weights, const Context& context) {
  // No row lies below a threshold of -Inf, not even one at -Inf.
  constexpr double kLargest = std::numeric_limits<double>::max();
  const Vector finite = loglik.cwiseMax(-kLargest);
  return write_weights(finite, rows, {std::max(step.lower, -kLargest), 0}, {step.upper, 0},
                       step.level, weights, context);
}

WeightStep ExactSolver::solve(const VectorView& loglik, double eps, Eigen::Ref<Vector> weights,
                              const Context& context) {
  const bool even = ball_ == ExactBall::kContamination;
  const double n = rows_.is_even() ? static_cast<double>(loglik.size()) : rows_.total();
  const double mass = movable_mass(n, eps);
  const double top = loglik.maxCoeff();
  WeightStep step;
  if (mass == 0 || !std::isfinite(top)) {
    weights.setOnes();
    step.okl = std::isfinite(top) ? -rows_.sum(loglik.array()) / n : kInfinity;
    step.lower = loglik.minCoeff();
    step.upper = top;
    step.slope = step.lower - (even ? -step.okl : top);
    if (even) step.upper = kInfinity;
    return step;
  }

  Likelihoods q(loglik, rows_, weights, context);
  const double mean = q.anchor_at(top) / n;
  if (!std::isfinite(mean)) {
    weights.setOnes();
    return step;
  }
  Threshold lower{top, std::log(mean)};
  Threshold upper = lower;
  if (even) {
    step.level = n / (n - mass);
    step.slack = mean * step.level >= 1;
    step.distance = step.slack ? 1 - mean : eps;
    lower = step.slack ? Threshold{top, std::log(mean * step.level)}
                       : find_lower(q, mass, top, std::exp(lower_ - top), 1);
    upper = {kInfinity, 0};
    const auto above = (loglik.array() - lower.value()).max(0.0);
    step.slope = -step.level * step.level * rows_.sum(above) / n;
  } else {
    const Tally below_mean = q.between(0, mean);
    const double unconstrained_mass = below_mean.count - below_mean.sum / mean;
    step.slack = unconstrained_mass <= mass;
    step.distance = step.slack ? std::max(unconstrained_mass, 0.0) / n : eps;
    if (!step.slack) {
      const double gain_guess = std::min(std::max(std::exp(upper_ - top), mean), 1.0);
      upper.offset = std::log(gain_cut(q, mass, gain_guess));
      lower = find_lower(q, mass, top, std::exp(lower_ - top), mean);
    }
    step.slope = lower.value() - upper.value();
  }
  step.lower = lower_ = lower.value();
  step.upper = upper_ = upper.value();
  if (step.lower == -kInfinity) {
    write_infeasible_weights(loglik, rows_, mass, upper, weights);
    weights *= step.level;
  } else {
    step.okl = write_weights(loglik, rows_, lower, upper, step.level, weights, context) / n;
  }
  return step;
}

}  // namespace owl
