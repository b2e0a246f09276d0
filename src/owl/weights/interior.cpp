// B holds the working columns of A, and a column of ones, which keeps the uniform
// weights within reach. With u = B v - 1, the quantities kept positive are
//
//   v                       and its dual z
//   room left in the ball   and its dual lambda
//   t - u and t + u         and their duals a and b; in total variation only,
//                           where t bounds |u| and the room is 2 n eps - sum t
//
// Each Newton step eliminates all but v, lambda and the simplex's multiplier.
#include "interior.h"

#include <cmath>
#include <tuple>

#include "../inner_loops.h"
#include "../linear_algebra.h"
#include "patches.h"

namespace owl {
namespace {

class InteriorPoint {
 public:
  InteriorPoint(ConvexStep& step, const Rows& support, Iterate& last)
      : step_(step),
        n_(step.rows()),
        m_(static_cast<Index>(support.size()) + 1),
        quadratic_(step.ball().is_quadratic()),
        bound_((quadratic_ ? 1 : 2) * static_cast<double>(n_) * step.radius()),
        columns_(Matrix::Zero(n_, m_)) {
    for (Index j = 0; j + 1 < m_; ++j) {
      if (step.smoother() != nullptr) {
        columns_.col(j) = step.smoother()->column(support[j]);
      } else {
        columns_(support[j], j) = 1;
      }
    }
    columns_.col(m_ - 1).setConstant(1 / static_cast<double>(n_));
    patches_ = Patches(columns_, step.groups());
    if (quadratic_) find_curvature(support, last);
    begin();
    if (last.slacks.size() > 0) approach(support, last);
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
        // The gap need not be closed while a row outside might take more off okl.
        const double promise =
            -(reduced_costs.array() * step_.reach(weights_)).minCoeff() / static_cast<double>(n_);
        if (stuck || step_.solved() || working_gap < promise) return reduced_costs;
        next_pricing = std::max({working_gap / kShrinkage, promise, step_.tolerance()});
      }
      if (!factorise()) return offer();
      const Move affine = newton(Array::Zero(slacks_.size()));
      const double length = longest(affine);
      const double mean = (slacks_ * duals_).mean();
      const double reached =
          ((slacks_ + length * affine.slacks) * (duals_ + length * affine.duals)).mean();
      // The entropy is not quadratic, so the barrier must not run far ahead of the gap.
      const double target =
          std::max(mean * std::pow(reached / mean, 3), std::min(mean / 2, working_gap / 1000));
      const Move move = newton(target - length * affine.slacks * affine.duals);
      const double taken = 0.99 * longest(move);
      if (!move.slacks.allFinite() || !move.duals.allFinite()) return offer();
      slacks_ += taken * move.slacks;
      duals_ += taken * move.duals;
    }
  }

  void record(const Rows& support, Iterate& iterate) const {
    iterate.columns.clear();
    for (Index j = 0; j + 1 < m_; ++j) iterate.columns[support[j]] = {slacks_[j], duals_[j]};
    iterate.slacks = slacks_.tail(slacks_.size() - m_ + 1);
    iterate.duals = duals_.tail(duals_.size() - m_ + 1);
  }

 private:
  // Both are laid out as v, the room, t - u, t + u.
  struct Move {
    Array slacks;
    Array duals;
  };

  Vector times(const Matrix& matrix, const Vector& v) const {
    Vector out = Vector::Zero(n_);
    for (Index j = 0; j < m_; j += 8) {
      const Index count = std::min<Index>(8, m_ - j);
      add_product(matrix.middleCols(j, count), v.segment(j, count), out);
    }
    return out;
  }
  Vector times(const Vector& v) const { return patches_.times(v); }
  Vector transposed(const Vector& v) const { return patches_.transposed(v); }
  Array above(const Array& all) const { return all.segment(m_ + 1, n_); }
  Array below(const Array& all) const { return all.tail(n_); }

  void find_curvature(Rows rows, Iterate& known) {
    rows.push_back(n_);
    if (known.curvatures.size() == 0) known.curvatures.setConstant(n_ + 1, n_ + 1, std::nan(""));
    forms_.resize(n_, m_);
    curvature_.setZero(m_, m_);
    for (Index j = 0; j < m_; ++j) {
      step_.context().check_interrupt();
      Vector& form = known.forms[rows[j]];
      if (form.size() == 0) form = step_.ball().form(columns_.col(j), step_.context()) / bound_;
      forms_.col(j) = form;
      for (Index k = j; k < m_; ++k) {
        double& entry = known.curvatures(rows[k], rows[j]);
        if (std::isnan(entry)) entry = columns_.col(k).dot(form);
        curvature_(k, j) = entry;
      }
    }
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
      slacks_.tail(1 + 2 * n_) << bound_ - t.sum(), t - u, t + u;
    }
    const double spread = (step_.costs().array() - step_.costs().mean()).abs().mean();
    duals_ = (1 + spread) * std::min(1.0, 4 * bound_ / n) / slacks_;
    if (!quadratic_) duals_[m_] = (above(duals_) + below(duals_)).mean();
  }

  // Goes nearly all the way from begin()'s point to the last iterate, if that is still inside.
  void approach(const Rows& support, const Iterate& last) {
    constexpr double kLeft = 5e-4;  // of the way; nearer, the first steps are blocked
    Array slacks = Array::Zero(slacks_.size());
    Array duals = Array::Zero(duals_.size());
    slacks.tail(last.slacks.size()) = last.slacks;
    duals.tail(last.duals.size()) = last.duals;
    for (Index j = 0; j + 1 < m_; ++j) {
      const auto known = last.columns.find(support[j]);
      if (known != last.columns.end()) std::tie(slacks[j], duals[j]) = known->second;
    }
    // The mass of the rows that have left is spread evenly.
    slacks[m_ - 1] += std::max(static_cast<double>(n_) - slacks.head(m_).sum(), 0.0);
    for (double left = kLeft; left < 1; left *= 5) {
      Array near = slacks + left * (slacks_ - slacks);
      const Array u = times(near.head(m_)).array() - 1;
      if (!quadratic_) {
        const Array t = u.abs() + above(near).min(below(near));
        near.tail(1 + 2 * n_) << bound_ - t.sum(), t - u, t + u;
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
    if (quadratic_) normal_ = times(forms_, slacks_.head(m_)) - n * forms_.col(m_ - 1);
    const double norm = quadratic_ ? std::sqrt(std::max(bound_ * normal_.dot(deviation), 0.0)) / n
                                   : step_.ball().norm(deviation, step_.context());
    const Vector pull =
        quadratic_ ? Vector(duals_[m_] * normal_) : Vector(above(duals_) - below(duals_));
    support_ = quadratic_ ? duals_[m_] * norm : 2 * step_.radius() * pull.cwiseAbs().maxCoeff();
    // Any positive weights give a bound. With a floor, a row that should have next to no weight
    // does not call for a column of its own.
    constexpr double kFloor = 0.2;  // what that costs the bound, over the tolerance
    const Array floored = weights_.array().max(step_.tolerance() * kFloor);
    prices_ = 1 + floored.log() + step_.costs().array() + pull.array();
    least_price_ = transposed(prices_).minCoeff();
    working_bound_ = least_price_ - floored.mean() - pull.mean() - support_;
    const double inside = std::min(step_.radius() / norm, 1.0);
    return mean_entropy(1 + inside * deviation.array(), step_.costs()) - working_bound_;
  }

  // Offers the weights and their dual bound, and returns the reduced costs.
  Vector offer() {
    Vector reduced_costs = step_.transposed(prices_).array() - least_price_;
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
    Matrix hessian = patches_.crossproduct(diagonal, step_.context());
    if (quadratic_) hessian += duals_[m_] * curvature_;
    hessian.diagonal() += ratios_.head(m_).matrix();
    for (double ridge = 1e-15; ridge < 1e-6; ridge *= 100) {
      hessian.diagonal() *= 1 + ridge;
      cholesky_ = Cholesky(hessian);
      if (!cholesky_.exists()) continue;
      borders_.resize(m_, 2);
      borders_ << transposed(normal_), Vector::Ones(m_);
      solved_borders_.resize(m_, 2);
      solved_borders_ << cholesky_.solve(borders_.col(0)), cholesky_.solve(borders_.col(1));
      Matrix schur = product(borders_.transpose(), solved_borders_);
      schur(0, 0) += room_stiffness_;
      schur_ = Cholesky(schur);
      if (schur_.exists()) return true;
    }
    return false;
  }

  // The Newton step towards slacks * duals = targets.
  Move newton(const Array& targets) const {
    const Array aims = targets / slacks_;
    Vector pull = gradient_;
    double room_aim = aims[m_] / ratios_[m_];
    Array sums;
    Array mean_aims;
    if (quadratic_) {
      room_aim += slacks_[m_] + (normal_.dot((weights_.array() - 1).matrix()) - bound_) / 2;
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
      move.slacks.tail(2 * n_) << t - u, t + u;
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
  Index n_;
  Index m_;
  bool quadratic_;
  double bound_;
  Matrix columns_;
  Patches patches_;
  Matrix forms_;      // of the columns, over the bound
  Matrix curvature_;  // of a quadratic ball, in v
  Array slacks_;
  Array duals_;
  Vector weights_;
  Vector gradient_;
  Vector normal_;           // how the room falls as the weights move
  Vector prices_;           // the dual variable of each weight
  double least_price_ = 0;  // among the working columns
  double support_ = 0;      // the ball's part of the dual function
  double working_bound_ = 0;
  Array ratios_;
  double room_stiffness_ = 0;
  Cholesky cholesky_;
  Cholesky schur_;
  Matrix borders_;
  Matrix solved_borders_;
};

}  // namespace

Vector solve_on_support(ConvexStep& step, const Rows& support, Iterate& iterate) {
  InteriorPoint method(step, support, iterate);
  Vector reduced_costs = method.solve();
  method.record(support, iterate);
  return reduced_costs;
}

}  // namespace owl
