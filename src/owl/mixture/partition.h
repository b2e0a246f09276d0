// Partitions of the rows, from which a mixture's starts are made.
#ifndef OWL_MIXTURE_PARTITION_H
#define OWL_MIXTURE_PARTITION_H

#include "../numeric/parallel.h"

namespace owl {

constexpr int kTrimmed = -1;

struct Partition {
  Eigen::VectorXi labels;  // from 0, or kTrimmed
  int groups = 0;

  Rows members(int group) const;

  // Gives the rows of `from` the label `into`, and the last group the label that this frees.
  void merge(int from, int into);

  // Makes a new, last group of `rows`.
  void split_off(const Rows& rows);
};

// A column per group; 0 for an empty one.
Matrix group_means(const MatrixView& x, const Partition& partition);

// x times the transpose of a lower-triangular whitener.
Matrix whiten_rows(const MatrixView& x, const Matrix& whitener, const Context& context = {});

// A group's sufficient statistics under a normal distribution.
struct GroupScatter {
  double size = 0;
  Vector mean;
  Matrix scatter;  // sums of squares and products about the mean, or a column of squares alone

  GroupScatter(const MatrixView& x, const Rows& rows, bool dense);
  GroupScatter joined(const GroupScatter& other) const;
};

// Ranks splits and merges by the normal classification likelihood, whatever the components'
// family. The fits that they lead to are compared by the model itself.
class Scatters {
 public:
  // `scales` are the columns' typical spreads.
  Scatters(const MatrixView& x, const Partition& partition, const Vector& scales, bool dense);

  const GroupScatter& operator[](int group) const { return scatters_[group]; }

  // Rows in coordinates where the groups' pooled covariance is round.
  Matrix in_pooled_metric(const MatrixView& x) const;

  // Minus the log-likelihood, up to a constant for each row. The groups' proportions are left
  // out, or the largest would swallow the rest.
  double cost(const GroupScatter& own) const;
  double merging_cost(int first, int second) const;

  // As Partition::merge().
  void merge(int from, int into);

 private:
  std::vector<GroupScatter> scatters_;
  std::vector<double> costs_;
  double prior_rows_;
  Matrix prior_scatter_;
};

// Merges the cheapest pair of groups until `groups` are left.
Partition agglomerate(Partition partition, Scatters scatters, int groups);

}  // namespace owl

#endif
