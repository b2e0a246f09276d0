#include "seeding.h"

#include <cmath>
#include <numeric>

#include "../inner_loops.h"
#include "../order.h"

namespace owl {
namespace {

constexpr int kLloydSteps = 3;

// The rest are trimmed: the farthest `trim` of the rows, and any at infinity.
double largest_kept(const Vector& distances, double trim) {
  const auto n = static_cast<double>(distances.size());
  const double limit = quantile(distances, std::max(n - std::ceil(n * trim) - 0.5, 0.0) / n);
  return std::min(limit, std::numeric_limits<double>::max() / n);
}

Index draw_in_proportion(const Vector& cumulative, Random& random) {
  const Index n = cumulative.size();
  if (!(cumulative[n - 1] > 0)) return random.below(n);
  const double target = random.uniform() * cumulative[n - 1];
  return std::lower_bound(cumulative.data(), cumulative.data() + n - 1, target) - cumulative.data();
}

Matrix seed_centres(const MatrixView& x, Index k, const Vector& factors, double trim,
                    Random& random) {
  const Index n = x.rows();
  const int trials = 2 + static_cast<int>(std::log2(static_cast<double>(k)));
  Matrix centres(x.cols(), k);
  Vector nearest = Vector::Constant(n, kInfinity);
  Vector cumulative = Vector::Zero(n);
  Vector trial(n);
  Vector best(n);
  for (Index j = 0; j < k; ++j) {
    double lowest_cost = kInfinity;
    double cap = 0;
    for (int attempt = 0; attempt < (j == 0 ? 2 : trials); ++attempt) {
      const Vector candidate = x.row(draw_in_proportion(cumulative, random)).transpose();
      squared_axis_distances(x, candidate, factors, trial);
      trial = trial.cwiseMin(nearest);
      const double limit = largest_kept(trial, trim);
      const double cost = trial.cwiseMin(limit).sum();
      if (attempt == 0 || cost < lowest_cost) {
        lowest_cost = cost;
        cap = limit;
        centres.col(j) = candidate;
        best.swap(trial);
      }
    }
    nearest = best;
    // When most rows repeat the centres so far, the rest are drawn evenly.
    trial = nearest.cwiseMin(cap > 0 ? cap : std::numeric_limits<double>::min());
    std::partial_sum(trial.data(), trial.data() + n, cumulative.data());
  }
  return centres;
}

void move_centres_to_means(const MatrixView& x, Partition& partition) {
  Matrix sums = Matrix::Zero(x.cols(), partition.centres.cols());
  Vector counts = Vector::Zero(sums.cols());
  for (Index i = 0; i < x.rows(); ++i) {
    if (partition.kept[i] == 0) continue;
    sums.col(partition.labels[i]) += x.row(i).transpose();
    ++counts[partition.labels[i]];
  }
  for (Index j = 0; j < sums.cols(); ++j) {
    if (counts[j] > 0) partition.centres.col(j) = sums.col(j) / counts[j];
  }
}

}  // namespace

Partition trimmed_kmeans(const MatrixView& x, Index k, const Vector& factors, double trim,
                         Random& random) {
  const Index n = x.rows();
  Partition partition{Eigen::VectorXi::Zero(n), Vector(n),
                      seed_centres(x, k, factors, trim, random)};
  Vector nearest(n);
  Vector distances(n);
  for (int step = 0; step < kLloydSteps; ++step) {
    nearest.setConstant(kInfinity);
    for (int j = 0; j < k; ++j) {
      squared_axis_distances(x, partition.centres.col(j), factors, distances);
      for (Index i = 0; i < n; ++i) {
        partition.labels[i] +=
            static_cast<int>(distances[i] < nearest[i]) * (j - partition.labels[i]);
      }
      nearest = nearest.cwiseMin(distances);
    }
    partition.kept = (nearest.array() <= largest_kept(nearest, trim)).cast<double>();
    move_centres_to_means(x, partition);
  }
  return partition;
}

Partition random_groups(const MatrixView& x, Index k, Index size, Random& random) {
  const Index n = x.rows();
  Partition partition{Eigen::VectorXi::Zero(n), Vector::Zero(n), Matrix::Zero(x.cols(), k)};
  Rows order(n);
  std::iota(order.begin(), order.end(), 0);
  for (Index drawn = 0; drawn < std::min(k * size, n); ++drawn) {
    std::swap(order[drawn], order[drawn + random.below(n - drawn)]);
    partition.labels[order[drawn]] = static_cast<int>(drawn % k);
    partition.kept[order[drawn]] = 1;
  }
  move_centres_to_means(x, partition);
  return partition;
}

}  // namespace owl
