#include "admm.h"

#include <cmath>

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "accelerator.h"

namespace owl {
namespace {

enum Copy : std::uint8_t { kEntropy, kBall, kSimplex };

Eigen::Map<Vector> flat(Matrix& matrix) { return {matrix.data(), matrix.size()}; }

// The iterations that cost about as much as an interior-point solve.
double iteration_budget(const ConvexStep& step, std::size_t support) {
  const auto n = static_cast<double>(step.rows());
  const auto m = static_cast<double>(support);
  // A kernel that joins few rows is well conditioned, and ADMM will get there.
  const bool narrow = step.smoother()->row_sums().mean() < 1.5;
  return narrow ? 2000 + 2 * n : std::max(60.0, m * m * (n + m) / (6 * n * n));
}

}  // namespace

Rows Admm::support() const {
  Rows rows;
  for (Index i = 0; i < copies_.rows(); ++i) {
    if (copies_(i, kSimplex) > 0) rows.push_back(i);
  }
  return rows;
}

// Updates the copies, and returns the consensus less each copy.
Matrix Admm::disagreement(const ConvexStep& step) {
  copies_.resize(step.rows(), 3);
  copies_.col(kEntropy) = entropy_prox(inputs_.col(kEntropy), step.costs(), penalties_[kEntropy]);
  copies_.col(kBall) =
      step.ball().project(inputs_.col(kBall).array() - 1, step.radius(), step.context()).array() +
      1;
  copies_.col(kSimplex) =
      project_on_simplex(inputs_.col(kSimplex), static_cast<double>(step.rows()));

  Matrix result = 2 * copies_ - inputs_;
  const Vector ratios = penalties_.head(2) / penalties_[kSimplex];
  const Vector right = step.transposed(times(result.leftCols(2), ratios)) + result.col(kSimplex);
  const Vector consensus = step.smoother()->solve(ratios.sum(), right, step.context());
  result.col(kEntropy) = result.col(kBall) = step.smoothed(consensus);
  result.col(kSimplex) = consensus;
  return result - copies_;
}

// The entropy's and the ball's parts of the Lagrangian are least at their copies,
// and the simplex's part at a vertex.
void Admm::offer(ConvexStep& step) const {
  const auto n = static_cast<double>(step.rows());
  const Matrix y = duals();
  const double pairing = y.leftCols<2>().cwiseProduct(copies_.leftCols<2>()).sum() / n;
  const double vertex = step.transposed(y.col(kEntropy) + y.col(kBall)).minCoeff();
  const double support = (y.col(kBall).array() * (copies_.col(kBall).array() - 1)).mean();
  step.offer_bound(mean_entropy(copies_.col(kEntropy), step.costs()) - pairing + vertex,
                   support / step.radius());
  // After a wild extrapolation, rounding can leave the copy off the simplex.
  const double mean = copies_.col(kSimplex).mean();
  if (mean > 0) step.offer_weights(step.smoothed(copies_.col(kSimplex) / mean));
}

// Moves each penalty towards the ratio of how far its dual and its copy have
// travelled since the last call. Returns whether they changed.
bool Admm::adapt_penalties(Matrix& earlier_copies, Matrix& earlier_duals) {
  constexpr double kTiny = 1e-300;
  const Matrix y = duals();
  Vector wanted = penalties_;
  bool changed = false;
  for (Index k = 0; k < earlier_copies.cols(); ++k) {
    const double dual_move = (y.col(k) - earlier_duals.col(k)).norm() + kTiny;
    const double copy_move = (copies_.col(k) - earlier_copies.col(k)).norm() + kTiny;
    const double factor = std::clamp(std::sqrt(dual_move / copy_move / penalties_[k]), 0.25, 4.0);
    wanted[k] = std::clamp(penalties_[k] * factor, 1e-6, 1e8);
    changed |= std::abs(std::log(wanted[k] / penalties_[k])) >= std::log(2.0);
  }
  earlier_copies = copies_;
  earlier_duals = y;
  if (!changed) return false;
  penalties_ = wanted;
  inputs_ = copies_ + scale_columns(y, penalties_.cwiseInverse());
  return true;
}

void Admm::run(ConvexStep& step) {
  constexpr double kRelaxation = 1.6;
  constexpr int kCheckEvery = 10;
  if (inputs_.size() == 0) inputs_.setOnes(step.rows(), 3);
  Accelerator accelerator(inputs_.size());
  Matrix plain;
  Matrix earlier_copies;
  Matrix earlier_duals;
  double shortest = kInfinity;
  double next_adaptation = 0;
  for (int iteration = 0; step.spend_iteration(); ++iteration) {
    const Matrix change = kRelaxation * disagreement(step);
    bool restart = false;
    if (iteration % kCheckEvery == 0) {
      offer(step);
      if (step.solved() || iteration >= iteration_budget(step, support().size())) return;
      if (iteration >= next_adaptation) {
        // Ever rarer changes leave ADMM's convergence intact.
        next_adaptation = 1.1 * iteration + 20;
        restart = adapt_penalties(earlier_copies, earlier_duals);
      }
    }
    Matrix scaled = scale_columns(change, penalties_.cwiseSqrt());
    if (!restart && plain.size() > 0 && !(scaled.norm() <= 2 * shortest)) {
      inputs_ = plain;
      restart = true;
    }
    if (restart) {
      accelerator.forget();
      shortest = kInfinity;
      continue;
    }
    shortest = std::min(shortest, scaled.norm());
    plain = inputs_ + change;
    flat(inputs_) = accelerator.next(flat(plain), flat(scaled));
  }
}

}  // namespace owl
