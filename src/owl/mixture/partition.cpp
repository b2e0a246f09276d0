#include "partition.h"

#include <cmath>

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "../table.h"

namespace owl {

Rows Partition::members(int group) const {
  Rows rows(labels.size() + 1);
  Index count = 0;
  for (Index i = 0; i < labels.size(); ++i) {
    rows[count] = i;
    count += static_cast<Index>(labels[i] == group);
  }
  rows.resize(count);
  return rows;
}

void Partition::merge(int from, int into) {
  --groups;
  for (Index i = 0; i < labels.size(); ++i) {
    if (labels[i] == from) labels[i] = into;
    if (labels[i] == groups) labels[i] = from;
  }
}

void Partition::split_off(const Rows& rows) {
  for (const Index row : rows) labels[row] = groups;
  ++groups;
}

Matrix group_means(const MatrixView& x, const Partition& partition) {
  // The first column collects the trimmed rows.
  Matrix sums = Matrix::Zero(x.cols(), partition.groups + 1);
  Array counts = Array::Zero(sums.cols());
  for (Index i = 0; i < x.rows(); ++i) {
    ++counts[partition.labels[i] + 1];
    sums.col(partition.labels[i] + 1) += x.row(i).transpose();
  }
  for (Index j = 0; j < sums.cols(); ++j) sums.col(j) /= std::max(counts[j], 1.0);
  return sums.rightCols(partition.groups);
}

Matrix whiten_rows(const MatrixView& x, const Matrix& whitener, const Context& context) {
  Matrix result = Matrix::Zero(x.rows(), x.cols());
  for (Index first = 0; first < x.rows(); first += kCachedRows) {
    if (first > 0) context.check_interrupt();
    const Index count = std::min(kCachedRows, x.rows() - first);
    for (Index j = 0; j < x.cols(); ++j) {
      add_product(x.block(first, 0, count, j + 1), whitener.row(j).head(j + 1).transpose(),
                  result.col(j).segment(first, count));
    }
  }
  return result;
}

GroupScatter::GroupScatter(const MatrixView& x, const Rows& rows, bool dense)
    : size(static_cast<double>(rows.size())) {
  Matrix centred = select_rows(x, rows);
  mean = column_sums(centred) / std::max(size, 1.0);
  subtract_from_rows(mean, centred);
  if (dense) {
    const Vector ones = Vector::Ones(centred.rows());
    scatter = weighted_crossproduct(centred, ones, ones).topLeftCorner(x.cols(), x.cols());
  } else {
    scatter = column_sums(centred.cwiseAbs2());
  }
}

GroupScatter GroupScatter::joined(const GroupScatter& other) const {
  GroupScatter both = *this;
  both.size += other.size;
  const double share = other.size / std::max(both.size, 1.0);
  const Vector gap = other.mean - mean;
  both.mean += share * gap;
  both.scatter += other.scatter;
  if (scatter.cols() == 1) {
    both.scatter += size * share * gap.cwiseAbs2();
  } else {
    both.scatter += outer_product(size * share * gap, gap);
  }
  return both;
}

// Each covariance is shrunk towards the pooled one, by as many rows as it takes to estimate one.
Scatters::Scatters(const MatrixView& x, const Partition& partition, const Vector& scales,
                   bool dense)
    : prior_rows_(static_cast<double>(dense ? x.cols() : 1) + 2) {
  constexpr double kRidge = 1e-6;  // for columns that are constant within groups
  prior_scatter_.setZero(x.cols(), dense ? x.cols() : 1);
  double rows = 0;
  for (int group = 0; group < partition.groups; ++group) {
    scatters_.emplace_back(x, partition.members(group), dense);
    prior_scatter_ += scatters_.back().scatter;
    rows += scatters_.back().size;
  }
  prior_scatter_ *= prior_rows_ / rows;
  const Vector ridge = kRidge * scales.cwiseAbs2();
  prior_scatter_ += dense ? diagonal_matrix(ridge) : Matrix(ridge);
  for (const GroupScatter& own : scatters_) costs_.push_back(cost(own));
}

Matrix Scatters::in_pooled_metric(const MatrixView& x) const {
  if (prior_scatter_.cols() == 1)
    return scale_columns(x, prior_scatter_.col(0).cwiseSqrt().cwiseInverse());
  const Cholesky root(prior_scatter_);
  return root.exists() ? whiten_rows(x, root.whitener()) : Matrix(x);
}

double Scatters::cost(const GroupScatter& own) const {
  constexpr double kUnusable = 1e100;
  const Matrix spread = (own.scatter + prior_scatter_) / (own.size + prior_rows_);
  double log_volume = kUnusable;
  if (spread.cols() == 1) {
    log_volume = spread.array().log().sum() / 2;
  } else if (const Cholesky root(spread); root.exists()) {
    log_volume = root.half_log_determinant();
  }
  if (!std::isfinite(log_volume)) log_volume = kUnusable;
  return own.size * log_volume;
}

double Scatters::merging_cost(int first, int second) const {
  return cost(scatters_[first].joined(scatters_[second])) - costs_[first] - costs_[second];
}

void Scatters::merge(int from, int into) {
  scatters_[into] = scatters_[into].joined(scatters_[from]);
  costs_[into] = cost(scatters_[into]);
  std::swap(scatters_[from], scatters_.back());
  std::swap(costs_[from], costs_.back());
  scatters_.pop_back();
  costs_.pop_back();
}

Partition agglomerate(Partition partition, Scatters scatters, int groups) {
  Matrix costs = Matrix::Constant(partition.groups, partition.groups, kInfinity);
  const auto price = [&](int group, int others) {
    for (int other = 0; other < others; ++other) {
      if (other == group) continue;
      costs(group, other) = costs(other, group) = scatters.merging_cost(group, other);
    }
  };
  for (int group = 0; group < partition.groups; ++group) price(group, group);
  while (partition.groups > groups) {
    int from = 0;
    int into = 0;
    costs.topLeftCorner(partition.groups, partition.groups).minCoeff(&from, &into);
    if (from < into) std::swap(from, into);
    partition.merge(from, into);
    scatters.merge(from, into);
    costs.row(from).swap(costs.row(partition.groups));
    costs.col(from).swap(costs.col(partition.groups));
    if (partition.groups > groups) price(into, partition.groups);
  }
  return partition;
}

}  // namespace owl
