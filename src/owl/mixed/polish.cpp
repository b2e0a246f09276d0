#include "polish.h"

#include <numeric>

#include "../order.h"

namespace owl {
namespace {

// Each group's median of residual / z, halfway between the middle two if there are two.
Vector group_medians(const Grouping& grouping, const Vector& residuals) {
  const auto z = grouping.z.column();
  std::vector<Index> ends(grouping.levels + 1);
  for (Index i = 0; i < z.size(); ++i)
    ends[grouping.groups[i] + 1] += static_cast<Index>(z[i] != 0);
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<double> values(ends.back());
  for (Index i = 0; i < z.size(); ++i) {
    if (z[i] != 0) values[ends[grouping.groups[i]]++] = residuals[i] / z[i];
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

// The factors come in order of falling size, and the coarsest goes first.
Polish median_polish(const MixedData& data) {
  const int sweeps = data.groupings.size() > 1 ? 2 : 1;
  Polish result{{}, data.y.column()};
  for (const Grouping& own : data.groupings) result.effects.emplace_back(Vector::Zero(own.levels));
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (auto k = data.groupings.size(); k-- > 0;) {
      const Grouping& own = data.groupings[k];
      const Vector medians = group_medians(own, result.residuals);
      result.effects[k] += medians;
      for (Index i = 0; i < data.rows(); ++i)
        result.residuals[i] -= own.z.column()[i] * medians[own.groups[i]];
    }
  }
  return result;
}

double resistant_variance(const VectorView& values, double least) {
  constexpr double kNormalQuartile = 0.6744897501960817;
  const double sd =
      typical_size(Vector((values.array().abs() > least).select(values, 0.0))) / kNormalQuartile;
  return sd * sd;
}

}  // namespace owl
