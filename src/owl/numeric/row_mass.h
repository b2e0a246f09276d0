#ifndef OWL_NUMERIC_ROW_MASS_H
#define OWL_NUMERIC_ROW_MASS_H

#include "../spec.h"
#include "random.h"

namespace owl {

// Rows of weight 0 add nothing, even if their values are not finite.
double weighted_sum(const VectorView& values, const VectorView& weights);

inline double weighted_mean(const VectorView& values, const VectorView& weights) {
  return weighted_sum(values, weights) / weights.sum();
}

// Frequency or sampling weights: how many rows each row stands for. The values are positive, and
// need not be whole. Every sum, quantile and sample over a model's rows goes through it.
class RowMass {
 public:
  // Each row stands for itself.
  explicit RowMass(Index rows = 0)
      : values_(nullptr, 0, 1), rows_(rows), total_(static_cast<double>(rows)) {}

  explicit RowMass(const Table& values)
      : values_(values), rows_(values.rows()), total_(values.column().sum()) {}

  // The spec's `mass`, if it has one. Samples go through the rows in its `order`, counted from
  // 1, if it has one.
  RowMass(const Spec& spec, Index rows)
      : RowMass(spec.has("mass") ? RowMass(spec.table("mass")) : RowMass(rows)) {
    if (spec.has("order")) order_ = spec.table("order");
  }

  bool is_even() const { return values_.rows() == 0; }
  bool is_ordered() const { return order_.rows() > 0; }
  Index rows() const { return rows_; }
  double total() const { return total_; }
  double operator[](Index row) const { return is_even() ? 1 : values_.column()[row]; }

  // The rows of the data when written out in full: the total, or if that is less, the rows.
  Index extent() const { return std::max(rows_, static_cast<Index>(std::llround(total_))); }

  // The sum of an array expression, whose entries belong to the rows from `first`.
  template <class Values>
  double sum(const Values& values, Index first = 0) const {
    if (is_even()) return values.sum();
    double total = 0;
    for (Index i = 0; i < values.size(); ++i)
      total += values.coeff(i) * values_.column()[first + i];
    return total;
  }

  template <class Values>
  double mean(const Values& values) const {
    return sum(values) / total_;
  }

  // `weights` times the mass. It is kept in `buffer` unless the mass is even.
  const Vector& times(const Vector& weights, Vector& buffer) const {
    return is_even() ? weights : buffer = weights.cwiseProduct(values_.column());
  }

  Vector values() const { return is_even() ? Vector::Ones(rows_) : Vector(values_.column()); }

  RowMass select(const Rows& rows) const {
    return is_even() ? RowMass(static_cast<Index>(rows.size())) : RowMass(values_.select(rows));
  }

  // As those of order.h.
  double quantile(const Vector& values, double share) const;
  double typical_size(const VectorView& values) const;

  // As Random::stratified_sample() of the data written out in full, so rows may repeat. A
  // sample of extent() rows is those data.
  Rows sample(Index size, Random& random) const;

 private:
  Table values_;
  Table order_{nullptr, 0, 1};
  Index rows_;
  double total_;
};

}  // namespace owl

#endif
