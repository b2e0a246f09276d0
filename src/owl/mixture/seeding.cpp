#include "seeding.h"

#include <cmath>
#include <numeric>

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"

namespace owl {
namespace {

// With fewer, 2-means often stops short of a gap of four standard deviations in ten dimensions.
constexpr int kLloydSteps = 6;

// A few hundred evenly spaced values place a quantile well enough for a start.
double rough_quantile(const VectorView& values, double share) {
  constexpr Index kMost = 256;
  const Index stride = 1 + values.size() / kMost;
  Vector sample((values.size() + stride - 1) / stride);
  for (Index i = 0; i < sample.size(); ++i) sample[i] = values[i * stride];
  return quantile(std::move(sample), share);
}

// The rest are trimmed: about the farthest `trim` of the rows, and any at infinity.
double largest_kept(const Vector& distances, double trim) {
  const auto n = static_cast<double>(distances.size());
  const double share = std::max(n - std::ceil(n * trim) - 0.5, 0.0) / n;
  return std::min(trim == 0 ? kInfinity : rough_quantile(distances, share),
                  std::numeric_limits<double>::max() / n);
}

Index draw_in_proportion(const Vector& cumulative, Random& random) {
  const Index n = cumulative.size();
  if (!(cumulative[n - 1] > 0)) return random.below(n);
  const double target = random.uniform() * cumulative[n - 1];
  return std::lower_bound(cumulative.data(), cumulative.data() + n - 1, target) - cumulative.data();
}

Matrix seed_centres(const MatrixView& x, Index k, double trim, Random& random) {
  const Index n = x.rows();
  const Vector factors = Vector::Ones(x.cols());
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

Partition lloyd(const MatrixView& x, Matrix centres, double trim, int steps) {
  const Index n = x.rows();
  const Vector factors = Vector::Ones(x.cols());
  Partition partition{Eigen::VectorXi::Zero(n), static_cast<int>(centres.cols())};
  Vector nearest(n);
  Matrix distances(n, partition.groups);
  for (int step = 0; step < steps; ++step) {
    if (step > 0) centres = group_means(x, partition);
    for (int j = 0; j < partition.groups; ++j) {
      squared_axis_distances(x, centres.col(j), factors, distances.col(j));
    }
    distances = -distances;
    row_maxima(distances, nearest, partition.labels);
    nearest = -nearest;
    partition.labels =
        (nearest.array() <= largest_kept(nearest, trim)).select(partition.labels, kTrimmed);
  }
  return partition;
}

// Two concentration steps, from the rows nearest the medians.
Matrix whitened(Matrix x, double trim, const Context& context) {
  const Index d = x.cols();
  for (Index j = 0; j < d; ++j) x.col(j).array() -= rough_quantile(x.col(j), 0.5);
  Vector distances(x.rows());
  squared_axis_distances(x, Vector::Zero(d), Vector::Ones(d), distances);
  Matrix whitener;
  for (int step = 0; step < 2; ++step) {
    const Partition central{
        (distances.array() <= largest_kept(distances, trim)).cast<int>() + kTrimmed, 1};
    const GroupScatter own(x, central.members(0), true);
    const Cholesky root(own.scatter, context);
    if (!root.exists()) return x;
    whitener = root.whitener();
    if (step == 0) squared_distances(x, own.mean, whitener, distances);
    distances = distances.array().isNaN().select(kInfinity, distances);
  }
  return whiten_rows(x, whitener, context);
}

}  // namespace

Matrix in_metric(const MatrixView& x, Metric metric, const Vector& scales, double trim,
                 const Context& context) {
  constexpr double kFarthest = 1e100;  // squares and their sums stay finite
  const Vector factors = metric == Metric::kRaw ? Vector::Constant(x.cols(), 1 / scales.maxCoeff())
                                                : Vector(scales.cwiseInverse());
  Matrix scaled = scale_columns(x, factors).cwiseMin(kFarthest).cwiseMax(-kFarthest);
  return metric == Metric::kWhitened ? whitened(std::move(scaled), trim, context) : scaled;
}

Partition trimmed_kmeans(const MatrixView& x, int k, double trim, Random& random) {
  return lloyd(x, seed_centres(x, k, trim, random), trim, kLloydSteps);
}

Partition random_cells(const MatrixView& x, int k, double trim, Random& random) {
  return lloyd(x, group_means(x, random_groups(x.rows(), k, 1, random)), trim, kLloydSteps / 2);
}

Partition random_groups(Index rows, int k, Index size, Random& random) {
  Partition partition{Eigen::VectorXi::Constant(rows, kTrimmed), k};
  Rows order(rows);
  std::iota(order.begin(), order.end(), 0);
  for (Index drawn = 0; drawn < std::min(k * size, rows); ++drawn) {
    std::swap(order[drawn], order[drawn + random.below(rows - drawn)]);
    partition.labels[order[drawn]] = static_cast<int>(drawn % k);
  }
  return partition;
}

}  // namespace owl
