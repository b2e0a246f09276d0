#include "neighbours.h"

namespace owl {
namespace {

struct Sums {
  double information = 0;
  double score = 0;
  double noise = 0;
  double spread = 0;

  void add(const Sums& other, double times) {
    information += times * other.information;
    score += times * other.score;
    noise += times * other.noise;
    spread += times * other.spread;
  }
};

// The heaviest row is kept apart, since the rest could not be found by subtracting it.
struct Group {
  Sums rest;
  Sums heaviest;
  Index row = -1;
};

}  // namespace

void ask_neighbours(const AbsorbedModel& model, const Vector& weights, bool repeats,
                    Neighbours& result) {
  const Index n = model.rows();
  const bool counts = model.has_counts();
  const auto own_sums = [&](Index i) -> Sums {
    const double weight = repeats ? weights[i] : weights[i] * model.mass()[i];
    const double information = weight * model.informations()[i];
    return {information, information * model.working_residuals()[i], weight * information,
            information * information};
  };
  result.shifts.setZero(n);
  result.variances.setZero(n);
  result.spreads.setZero(counts ? n : 0);
  for (const Factor& factor : model.effects().factors()) {
    std::vector<Group> groups(factor.levels);
    for (Index i = 0; i < n; ++i) {
      Group& group = groups[factor.groups[i]];
      Sums own = own_sums(i);
      if (repeats) group.rest.add(own, model.mass()[i] - 1);
      if (own.information > group.heaviest.information) {
        std::swap(own, group.heaviest);
        group.row = i;
      }
      group.rest.add(own, 1);
    }
    for (Index i = 0; i < n; ++i) {
      const Group& group = groups[factor.groups[i]];
      Sums others = group.rest;
      if (group.row != i) {
        others.add(own_sums(i), -1);
        others.add(group.heaviest, 1);
      }
      if (!(others.information > 0 && others.noise > 0)) {
        result.variances[i] = kInfinity;
        continue;
      }
      const double inverse = 1 / others.information;
      const double shift = others.score * inverse;
      result.shifts[i] += counts ? std::log1p(std::max(shift, -1.0)) : shift;
      result.variances[i] += others.noise * inverse * inverse;
      if (counts) result.spreads[i] += std::max(others.spread, 0.0) * inverse * inverse;
    }
  }
}

}  // namespace owl
