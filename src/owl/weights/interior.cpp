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
#include <numeric>

#include "../inner_loops.h"
#include "../linear_algebra.h"
#include "../regression/least_squares.h"

namespace owl {
namespace {

class InteriorPoint {
 public:
  InteriorPoint(ConvexStep& step, const Rows& support)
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
    if (quadratic_) {
      curvature_.resize(m_, m_);
      for (Index j = 0; j < m_; ++j) {
        curvature_.col(j) = transposed(step.ball().form(columns_.col(j), step.context())) / bound_;
      }
    }
    begin();
  }

  // Solves on the working columns, and returns every row's reduced cost.
  Vector solve() {
    constexpr int kMostIterations = 100;
    Vector reduced_costs;
    for (int iteration = 0;; ++iteration) {
      measure();
      const double working_gap = offer(reduced_costs);
      // Rows outside may promise so much that the working problem need not be finished.
      const bool done = step_.solved() || working_gap < -reduced_costs.minCoeff() / 300;
      if (done || iteration == kMostIterations || !step_.spend_iteration() || !factorise()) break;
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
      if (!move.slacks.allFinite() || !move.duals.allFinite()) break;
      slacks_ += taken * move.slacks;
      duals_ += taken * move.duals;
    }
    return reduced_costs;
  }

  Array masses() const { return slacks_.head(m_ - 1); }

 private:
  // Both are laid out as v, the room, t - u, t + u.
  struct Move {
    Array slacks;
    Array duals;
  };

  Vector times(const Vector& v) const {
    Vector out = Vector::Zero(n_);
    for (Index j = 0; j < m_; j += 8) {
      const Index count = std::min<Index>(8, m_ - j);
      add_product(columns_.middleCols(j, count), v.segment(j, count), out);
    }
    return out;
  }
  Vector transposed(const Vector& v) const {
    return times_transposed(columns_, v, step_.context());
  }
  Array above(const Array& all) const { return all.segment(m_ + 1, n_); }
  Array below(const Array& all) const { return all.tail(n_); }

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

  void measure() {
    weights_ = times(slacks_.head(m_)).cwiseMax(1e-300);
    gradient_ = 1 + weights_.array().log() + step_.costs().array();
    if (quadratic_) normal_ = step_.ball().form(weights_.array() - 1, step_.context()) / bound_;
  }

  // Offers the weights and their dual bound, and returns the working problem's gap.
  double offer(Vector& reduced_costs) {
    const auto n = static_cast<double>(n_);
    const Vector pull =
        quadratic_ ? Vector(duals_[m_] * normal_) : Vector(above(duals_) - below(duals_));
    const double norm = step_.ball().norm(weights_.array() - 1, step_.context());
    const double support =
        quadratic_ ? duals_[m_] * norm : 2 * step_.radius() * pull.cwiseAbs().maxCoeff();
    const double base = -weights_.mean() - pull.mean() - support;
    const double working = transposed(gradient_ + pull).minCoeff();
    reduced_costs = step_.transposed(gradient_ + pull).array() - working;
    step_.offer_bound(base + working + reduced_costs.minCoeff(), support / step_.radius());
    return step_.offer_weights(weights_ * (n / slacks_.head(m_).sum())) - base - working;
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
    Matrix hessian = crossproduct(columns_, diagonal.cwiseMin(1.0), diagonal, step_.context())
                         .topLeftCorner(m_, m_);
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
  Matrix curvature_;  // of a quadratic ball, in v
  Array slacks_;
  Array duals_;
  Vector weights_;
  Vector gradient_;
  Vector normal_;  // how the room falls as the weights move
  Array ratios_;
  double room_stiffness_ = 0;
  Cholesky cholesky_;
  Cholesky schur_;
  Matrix borders_;
  Matrix solved_borders_;
};

// Where rows crowd together their columns are nearly alike, and a few will do.
// Each row is kept at a rate that falls with its kernel's row sum.
Rows thinned(const Rows& support, const Vector& row_sums) {
  constexpr std::size_t kEnough = 300;
  if (support.size() < 2 * kEnough) return support;
  Rows kept;
  for (double per_kernel = 8; kept.size() < kEnough; per_kernel *= 1.5) {
    kept.clear();
    double owed = 0;
    for (const Index row : support) {
      owed += std::min(per_kernel / row_sums[row], 1.0);
      if (owed < 1) continue;
      kept.push_back(row);
      --owed;
    }
  }
  return kept;
}

// The working rows, less those without mass if `prune`, and the outside rows that
// would lower okl or nearly so. When those are many the best tend to be
// neighbours, so half of the newcomers are spread over them all.
Rows next_support(const Rows& support, const Array& masses, const Vector& reduced_costs,
                  bool prune) {
  const Index n = reduced_costs.size();
  std::vector<bool> chosen(n, false);
  for (std::size_t j = 0; j < support.size(); ++j) {
    chosen[support[j]] = !prune || 1e4 * masses[static_cast<Index>(j)] > reduced_costs[support[j]];
  }
  Rows outside;
  for (Index i = 0; i < n; ++i) {
    if (!chosen[i]) outside.push_back(i);
  }
  std::sort(outside.begin(), outside.end(),
            [&](Index a, Index b) { return reduced_costs[a] < reduced_costs[b]; });
  const auto promising = static_cast<std::size_t>((reduced_costs.array() < 0).count());
  const std::size_t half = std::min({20 + promising, 40 + support.size() / 4, outside.size()});
  for (std::size_t k = 0; k < half; ++k) {
    chosen[outside[k]] = true;
    chosen[outside[std::min(k * promising / half, outside.size() - 1)]] = true;
  }
  Rows rows;
  for (Index i = 0; i < n; ++i) {
    if (chosen[i]) rows.push_back(i);
  }
  return rows;
}

}  // namespace

Rows finish_by_interior_point(ConvexStep& step, Rows support) {
  constexpr Index kAlwaysWhole = 120;  // a second round would cost more than it saves
  if (step.smoother() != nullptr) support = thinned(support, step.smoother()->row_sums());
  for (int round = 0;; ++round) {
    const bool whole =
        step.rows() <= kAlwaysWhole || 10 * static_cast<Index>(support.size()) > 9 * step.rows();
    if (whole) {
      support.resize(step.rows());
      std::iota(support.begin(), support.end(), 0);
    }
    InteriorPoint method(step, support);
    const Vector reduced_costs = method.solve();
    const bool last = whole || step.solved() || reduced_costs.minCoeff() > -step.tolerance() / 10 ||
                      !step.spend_iteration();
    support = next_support(support, method.masses(), reduced_costs, last);
    if (last) return support;
  }
}

}  // namespace owl
