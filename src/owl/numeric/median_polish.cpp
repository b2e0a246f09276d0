#include "median_polish.h"

#include <numeric>

#include "order.h"

namespace owl {
namespace {

double z(const Margin& margin, Index row) {
  return margin.column != nullptr ? margin.column[row] : 1;
}

// Each group's median of residual / z, halfway between the middle two if there are two.
Vector group_medians(const Margin& margin, const Vector& residuals) {
  const Factor& grouping = *margin.factor;
  std::vector<Index> ends(grouping.levels + 1);
  for (Index i = 0; i < residuals.size(); ++i)
    ends[grouping.groups[i] + 1] += static_cast<Index>(z(margin, i) != 0);
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<double> values(ends.back());
  for (Index i = 0; i < residuals.size(); ++i) {
    if (z(margin, i) != 0) values[ends[grouping.groups[i]]++] = residuals[i] / z(margin, i);
  }
  Vector medians = Vector::Zero(grouping.levels);
  auto first = values.begin();
  for (Index g = 0; g < grouping.levels; ++g) {
    const auto last = values.begin() + ends[g];
    const auto middle = first + (last - first) / 2;
    if (first != last) {
      std::nth_element(first, middle, last);
      medians[g] =
          (last - first) % 2 == 1 ? *middle : *middle / 2 + *std::max_element(first, middle) / 2;
    }
    first = last;
  }
  return medians.array().isFinite().select(medians, 0.0);
}

}  // namespace

Polish median_polish(Vector values, const std::vector<Margin>& margins) {
  constexpr int kMostSweeps = 10;
  constexpr double kSettled = 0.1;  // a typical change, over a typical residual
  constexpr Index kWatchedRows = 1000;
  const Index stride = std::max<Index>(values.size() / kWatchedRows, 1);
  Polish result{{}, std::move(values)};
  for (const Margin& own : margins) result.effects.emplace_back(Vector::Zero(own.factor->levels));
  const Eigen::Map<const Vector, 0, Eigen::InnerStride<>> watched(
      result.residuals.data(), result.residuals.size() / stride, Eigen::InnerStride<>(stride));
  for (int sweep = 0; sweep < (margins.size() > 1 ? kMostSweeps : 1); ++sweep) {
    Vector before;  // the last margin's turn
    for (auto k = margins.size(); k-- > 0;) {
      before = watched;
      const Vector medians = group_medians(margins[k], result.residuals);
      result.effects[k] += medians;
      for (Index i = 0; i < result.residuals.size(); ++i)
        result.residuals[i] -= z(margins[k], i) * medians[margins[k].factor->groups[i]];
    }
    if (median((watched - before).cwiseAbs()) <= kSettled * typical_size(Vector(watched))) break;
  }
  return result;
}

double resistant_variance(const VectorView& values, double least) {
  const double sd =
      typical_size(Vector((values.array().abs() > least).select(values, 0.0))) / kNormalQuartile;
  return sd * sd;
}

}  // namespace owl
