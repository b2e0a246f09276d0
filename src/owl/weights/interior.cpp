// With the working columns B and u = B v - 1, the quantities kept positive are
//
//   v                       and its dual z
//   room left in the ball   and its dual lambda
//   t - u and t + u         and their duals a and b; in total variation only,
//                           where t bounds |u| and the room is 2 n eps - sum t
//
// Each Newton step eliminates all but v, lambda and the simplex's multiplier.
#include "interior.h"

#include <cmath>

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"

namespace owl {
namespace {

class InteriorPoint {
 public:
  InteriorPoint(ConvexStep& step, const WorkingColumns& columns, const Iterate& last)
      : step_(step),
        columns_(columns),
        n_(step.rows()),
        m_(columns.size()),
        quadratic_(step.ball().is_quadratic()),
        bound_((quadratic_ ? 1 : 2) * static_cast<double>(n_) * step.radius()) {
    begin();
    if (last.slacks.size() > 0) approach(last);
  }

  // Solves on the working columns, and returns every row's reduced cost.
  Vector solve() {
    constexpr int kMostIterations = 100;
    // Rounding can hold the gap just above the tolerance.
    constexpr int kMostStalls = 12;
    constexpr double kHeadway = 0.9;
    // Pricing all rows costs as much as an iteration, and can wait until the gap has shrunk.
    constexpr double kShrinkage = 30;
    Vector reduced_costs;
    double next_pricing = kInfinity;
    double least_gap = kInfinity;
    int stalls = 0;
    for (int iteration = 0;; ++iteration) {
      const double working_gap = measure();
      stalls = working_gap < kHeadway * least_gap || iteration < kMostStalls ? 0 : stalls + 1;
      if (stalls == 0) least_gap = working_gap;
      const bool stuck =
          iteration == kMostIterations || stalls == kMostStalls || !step_.spend_iteration();
      if (stuck || working_gap < next_pricing) {
        reduced_costs = offer();
        // The gap need not be closed while a row outside the working set could lower okl by more.
        const double promise = -(reduced_costs.array() * step_.preimage_size(weights_)).minCoeff() /
                               static_cast<double>(n_);
        if (stuck || step_.solved() || working_gap < std::max(promise, step_.tolerance() / 10)) {
          return reduced_costs;
        }
        next_pricing = std::max({working_gap / kShrinkage, promise, step_.tolerance()});
      }
      if (!factorise()) return offer();
      const Move move = next_move(working_gap);
      if (!all_finite(move.slacks.matrix()) || !all_finite(move.duals.matrix())) return offer();
      const double taken = 0.99 * longest(move);
      slacks_ += taken * move.slacks;
      duals_ += taken * move.duals;
    }
  }

  Iterate iterate() const { return {slacks_, duals_}; }

 private:
  // Laid out as v, the room, t - u, t + u.
  using Move = Iterate;

  Vector times(const Vector& v) const { return columns_.patches().times(v); }
  Vector transposed(const Vector& v) const { return columns_.patches().transposed(v); }
  Array above(const Array& all) const { return all.segment(m_ + 1, n_); }
  Array below(const Array& all) const { return all.tail(n_); }

  void set_bounds(const Array& t, const Array& u, Array& slacks) const {
    slacks[m_] = bound_ - t.sum();
    slacks.segment(m_ + 1, n_) = t - u;
    slacks.tail(n_) = t + u;
  }

  // As even a v as lies well inside the ball, on the central path's scale.
  void begin() {
    const auto n = static_cast<double>(n_);
    Vector v = Vector::Constant(m_, n / static_cast<double>(m_));
    const double norm = step_.ball().norm(times(v).array() - 1, step_.context());
    v *= std::min(1.0, step_.radius() / (4 * norm));
    v[m_ - 1] += n - v.sum();
    slacks_.resize(m_ + 1 + (quadratic_ ? 0 : 2 * n_));
    slacks_.head(m_) = v;
    const Array u = times(v).array() - 1;
    if (quadratic_) {
      slacks_[m_] = bound_ / 2;
    } else {
      const Array t = u.abs() + bound_ / (2 * n);
      set_bounds(t, u, slacks_);
    }
    const double spread = (step_.costs().array() - step_.costs().mean()).abs().mean();
    duals_ = (1 + spread) * std::min(1.0, 4 * bound_ / n) / slacks_;
    if (!quadratic_) duals_[m_] = (above(duals_) + below(duals_)).mean();
  }

  // Goes nearly all the way from begin()'s point to the last iterate, if that is still inside.
  void approach(const Iterate& last) {
    constexpr double kLeft = 5e-4;  // of the way; nearer, the first steps are blocked
    Array slacks = last.slacks;
    const Array& duals = last.duals;
    // The mass of the rows that have left is spread evenly.
    slacks[m_ - 1] += std::max(static_cast<double>(n_) - slacks.head(m_).sum(), 0.0);
    for (double left = kLeft; left < 1; left *= 5) {
      Array near = slacks + left * (slacks_ - slacks);
      const Array u = times(near.head(m_)).array() - 1;
      if (!quadratic_) {
        const Array t = u.abs() + above(near).min(below(near));
        set_bounds(t, u, near);
      }
      if (!(near > 0).all()) continue;
      slacks_ = near;
      duals_ = duals + left * (duals_ - duals);
      return;
    }
  }

  // Returns the working problem's gap.
  double measure() {
    const auto n = static_cast<double>(n_);
    weights_ = times(slacks_.head(m_)).cwiseMax(1e-300);
    gradient_ = 1 + weights_.array().log() + step_.costs().array();
    const Vector deviation = weights_.array() - 1;
    // Any positive weights give a bound. With a floor, a row that should have next to no weight
    // does not call for a column of its own.
    constexpr double kFloor = 0.2;  // what that costs the bound, over the tolerance
    const Array floored = weights_.array().max(step_.tolerance() * kFloor);
    prices_ = 1 + floored.log() + step_.costs().array();
    Vector column_prices;
    if (quadratic_) {
      Vector shift = slacks_.head(m_);
      shift[m_ - 1] -= n;
      normal_.resize(m_);
      transposed_product(columns_.curvature(), shift / bound_, normal_);
      norm_ = std::sqrt(std::max(bound_ * normal_.dot(shift), 0.0)) / n;
      support_ = duals_[m_] * norm_;
      column_prices = transposed(prices_) + duals_[m_] * normal_;
    } else {
      const Array pull = above(duals_) - below(duals_);
      norm_ = step_.ball().norm(deviation, step_.context());
      support_ = 2 * step_.radius() * pull.abs().maxCoeff();
      prices_.array() += pull;
      column_prices = transposed(prices_);
    }
    const double mean_pull =
        quadratic_ ? duals_[m_] * normal_[m_ - 1] : (above(duals_) - below(duals_)).mean();
    least_price_ = column_prices.minCoeff();
    working_bound_ = least_price_ - floored.mean() - mean_pull - support_;
    const double inside = std::min(step_.radius() / norm_, 1.0);
    return mean_entropy(1 + inside * deviation.array(), step_.costs()) - working_bound_;
  }

  // Offers the weights and their dual bound, and returns the reduced costs.
  Vector offer() {
    Vector prices = prices_;
    if (quadratic_) {
      prices += duals_[m_] / bound_ * step_.ball().form(weights_.array() - 1, step_.context());
    }
    Vector reduced_costs = step_.transposed(prices).array() - least_price_;
    step_.offer_bound(working_bound_ + reduced_costs.minCoeff(), support_ / step_.radius());
    step_.offer_weights(weights_ * (static_cast<double>(n_) / slacks_.head(m_).sum()));
    return reduced_costs;
  }

  bool factorise() {
    ratios_ = duals_ / slacks_;
    Vector diagonal = weights_.cwiseInverse();
    room_stiffness_ = 1 / ratios_[m_];
    if (!quadratic_) {
      const Array sums = above(ratios_) + below(ratios_);
      normal_ = (above(ratios_) - below(ratios_)) / sums;
      diagonal.array() += 4 * above(ratios_) * below(ratios_) / sums;
      room_stiffness_ += sums.inverse().sum();
    }
    for (; ridge_ < 1e-6; ridge_ *= 100) {
      cholesky_ = Cholesky();  // its memory can serve again
      Matrix hessian =
          quadratic_ ? Matrix(duals_[m_] / bound_ * columns_.curvature()) : Matrix::Zero(m_, m_);
      columns_.patches().add_crossproduct(diagonal, hessian, step_.context());
      hessian.diagonal() = (hessian.diagonal() + ratios_.head(m_).matrix()) * (1 + ridge_);
      cholesky_ = Cholesky(std::move(hessian), step_.context());
      if (!cholesky_.exists()) continue;
      borders_.setOnes(m_, 2);
      borders_.col(0) = quadratic_ ? normal_ : transposed(normal_);
      solved_borders_.resize(m_, 2);
      for (Index j = 0; j < 2; ++j) solved_borders_.col(j) = cholesky_.solve(borders_.col(j));
      Matrix schur = product(borders_.transpose(), solved_borders_);
      schur(0, 0) += room_stiffness_;
      schur_ = Cholesky(schur);
      if (schur_.exists()) return true;
    }
    return false;
  }

  // Mehrotra's predictor and corrector. Then Gondzio's correctors, which aim the products that
  // block a longer step back at the target, for far less than another factorisation costs.
  Move next_move(double working_gap) const {
    constexpr int kCorrectors = 2;
    constexpr double kLongEnough = 0.9;
    constexpr double kBand = 10;  // products within this factor of the target are left alone
    const auto products = [&](const Move& move, double length) -> Array {
      return (slacks_ + length * move.slacks) * (duals_ + length * move.duals);
    };
    Move move = newton(Array::Zero(slacks_.size()));
    double length = longest(move);
    const double mean = (slacks_ * duals_).mean();
    // The entropy is not quadratic, so the barrier must not run far ahead of the gap.
    const double target = std::max(mean * std::pow(products(move, length).mean() / mean, 3),
                                   std::min(mean / 2, working_gap / 1000));
    Array targets = target - length * move.slacks * move.duals;
    move = newton(targets);
    length = longest(move);
    for (int count = 0; count < kCorrectors && length < kLongEnough; ++count) {
      const Array hoped = products(move, std::min(1.0, 1.5 * length + 0.1));
      targets += (hoped.max(target / kBand).min(target * kBand) - hoped).max(-target * kBand);
      Move corrected = newton(targets);
      if (!(longest(corrected) > length)) break;
      move = std::move(corrected);
      length = longest(move);
    }
    return move;
  }

  // The Newton step towards slacks * duals = targets.
  Move newton(const Array& targets) const {
    const Array aims = targets / slacks_;
    Vector pull = gradient_;
    double room_aim = aims[m_] / ratios_[m_];
    Array sums;
    Array mean_aims;
    if (quadratic_) {
      room_aim +=
          slacks_[m_] + (std::pow(static_cast<double>(n_) * norm_, 2) / bound_ - bound_) / 2;
    } else {
      sums = above(ratios_) + below(ratios_);
      mean_aims = (above(aims) + below(aims)) / sums;
      pull.array() += above(aims) - below(aims) - normal_.array() * sums * mean_aims;
      room_aim += mean_aims.sum();
    }
    // The first pass finds lambda and the simplex's multiplier. Their large parts
    // then cancel before the second solve, not after it.
    const Vector right = aims.head(m_).matrix() - transposed(pull);
    Vector multipliers = Eigen::Vector2d(duals_[m_], 0);
    Move move{Array(slacks_.size()), Array()};
    for (int pass = 0; pass < 2; ++pass) {
      const Vector free = cholesky_.solve(right - product(borders_, multipliers));
      const Eigen::Vector2d wanted(room_aim - room_stiffness_ * multipliers[0],
                                   slacks_.head(m_).sum() - static_cast<double>(n_));
      const Vector extra = schur_.solve(product(borders_.transpose(), free) + wanted);
      multipliers += extra;
      move.slacks.head(m_) = free - product(solved_borders_, extra);
    }
    const double lambda = multipliers[0];
    move.slacks[m_] = (aims[m_] - lambda) / ratios_[m_];
    if (!quadratic_) {
      const Array u = times(move.slacks.head(m_));
      const Array t = mean_aims - lambda / sums + normal_.array() * u;
      move.slacks.segment(m_ + 1, n_) = t - u;
      move.slacks.tail(n_) = t + u;
    }
    move.duals = aims - duals_ - ratios_ * move.slacks;
    return move;
  }

  // The longest step, up to 1, that keeps slacks and duals from going negative.
  double longest(const Move& move) const {
    return 1 /
           std::max({1.0, -(move.slacks / slacks_).minCoeff(), -(move.duals / duals_).minCoeff()});
  }

  ConvexStep& step_;
  const WorkingColumns& columns_;
  Index n_;
  Index m_;
  bool quadratic_;
  double bound_;
  Array slacks_;
  Array duals_;
  Vector weights_;
  Vector gradient_;
  Vector normal_;  // how the room falls as the weights move, or in a round ball as v does
  Vector prices_;  // each weight's dual variable, less a round ball's part
  double norm_ = 0;
  double least_price_ = 0;  // among the working columns
  double support_ = 0;      // the ball's part of the dual function
  double working_bound_ = 0;
  Array ratios_;
  double room_stiffness_ = 0;
  double ridge_ = 1e-15;
  Cholesky cholesky_;
  Cholesky schur_;
  Matrix borders_;
  Matrix solved_borders_;
};

}  // namespace

Vector solve_on_columns(ConvexStep& step, const WorkingColumns& columns, Iterate& iterate) {
  InteriorPoint method(step, columns, iterate);
  Vector reduced_costs = method.solve();
  iterate = method.iterate();
  return reduced_costs;
}

}  // namespace owl
