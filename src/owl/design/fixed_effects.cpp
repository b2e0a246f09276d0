#include "fixed_effects.h"

namespace owl {

FixedEffects::FixedEffects(std::vector<Factor> factors) : factors_(std::move(factors)), firsts_{0} {
  for (const Factor& own : factors_) firsts_.push_back(firsts_.back() + own.levels);
}

void FixedEffects::gather(Factors which, const double* effects, Index first,
                          Eigen::Ref<Vector> values) const {
  for (std::size_t k = which.from; k < which.to; ++k) {
    const double* const own = effects + (firsts_[k] - firsts_[which.from]);
    const int* const groups = factors_[k].groups.data() + first;
    for (Index i = 0; i < values.size(); ++i) values[i] += own[groups[i]];
  }
}

template <class Fill>
Vector FixedEffects::sums(Factors which, const Fill& fill) const {
  Vector result = Vector::Zero(firsts_[which.to] - firsts_[which.from]);
  const Index n = factors_[0].groups.size();
  Vector values;
  for (Index first = 0; first < n; first += kCachedRows) {
    values.resize(std::min(kCachedRows, n - first));
    fill(first, values);
    for (std::size_t k = which.from; k < which.to; ++k) {
      double* const own = result.data() + (firsts_[k] - firsts_[which.from]);
      const int* const groups = factors_[k].groups.data() + first;
      for (Index i = 0; i < values.size(); ++i) own[groups[i]] += values[i];
    }
  }
  return result;
}

FixedEffects::Weights FixedEffects::weigh(Vector rows) const {
  constexpr double kUnderflow = 1e-290;
  Vector totals = sums({0, factors_.size()},
                       [&](Index first, Vector& own) { own = rows.segment(first, own.size()); });
  Vector inverses = (totals.array() > kUnderflow).select(totals.cwiseInverse(), 0.0);
  return {std::move(rows), std::move(totals), std::move(inverses)};
}

bool FixedEffects::is_demeaned(const VectorView& values, const Weights& weights,
                               double tolerance) const {
  double squares = 0;
  const Vector scores = sums({0, factors_.size()}, [&](Index first, Vector& own) {
    own = weights.rows.segment(first, own.size()).cwiseProduct(values.segment(first, own.size()));
    squares += own.dot(values.segment(first, own.size()));
  });
  return scores.dot(scores.cwiseProduct(weights.inverses)) <= tolerance * tolerance * squares;
}

void FixedEffects::demean(Eigen::Ref<Vector> values, Eigen::Ref<Vector> effects,
                          const Weights& weights, double tolerance, double reduction,
                          const Context& context) const {
  constexpr int kMostSteps = 10000;
  constexpr double kNegligibleShare = 1e-26;  // of a sum of squares
  const Factors leading{0, 1};
  const Factors later{1, factors_.size()};
  const Index levels = firsts_[1];
  const Index rest = size() - levels;
  const auto w = [&](Index first, const Vector& own) {
    return weights.rows.segment(first, own.size()).array();
  };
  // What to add to each group of the first factor to centre it, given its rows' weighted values.
  const auto centring = [&](const auto& fill) -> Vector {
    return -sums(leading, fill).cwiseProduct(weights.inverses.head(levels));
  };

  Vector shifts = centring([&](Index first, Vector& own) {
    own = w(first, own) * values.segment(first, own.size()).array();
  });
  effects.head(levels) -= shifts;
  if (rest == 0) return gather(leading, shifts.data(), 0, values);

  double squares = 0;
  Vector residual = sums(later, [&](Index first, Vector& own) {
    auto block = values.segment(first, own.size());
    gather(leading, shifts.data(), first, block);
    own = w(first, own) * block.array();
    squares += own.dot(block);
  });
  Vector direction = residual.cwiseProduct(weights.inverses.tail(rest));
  double gain = residual.dot(direction);
  const double swept = gain + shifts.dot(shifts.cwiseProduct(weights.totals.head(levels)));
  const double negligible = kNegligibleShare * squares;
  const auto least_gain = [&] {
    return std::max({negligible, tolerance * tolerance * squares,
                     reduction * reduction * std::min(swept, squares)});
  };
  Vector change = Vector::Zero(size());
  int step = 0;
  for (; step < kMostSteps && gain > least_gain(); ++step) {
    context.check_interrupt();
    shifts = centring([&](Index first, Vector& own) {
      gather(later, direction.data(), first, own.setZero());
      own.array() *= w(first, own);
    });
    const Vector image = sums(later, [&](Index first, Vector& own) {
      gather(later, direction.data(), first, own.setZero());
      gather(leading, shifts.data(), first, own);
      own.array() *= w(first, own);
    });
    const double curvature = direction.dot(image);
    // The direction lies in the null space, as when a constant moves between two factors.
    const double diagonal = direction.dot(direction.cwiseProduct(weights.totals.tail(rest)));
    if (!(curvature > kNegligibleShare * diagonal)) break;
    change.head(levels) += (gain / curvature) * shifts;
    change.tail(rest) += (gain / curvature) * direction;
    residual -= (gain / curvature) * image;
    squares -= gain * gain / curvature;
    const Vector scaled = residual.cwiseProduct(weights.inverses.tail(rest));
    const double next = residual.dot(scaled);
    direction = scaled + (next / gain) * direction;
    gain = next;
  }
  if (step == 0) return;
  effects += change;
  change = -change;
  for (Index first = 0; first < values.size(); first += kCachedRows)
    add(change, first, values.segment(first, std::min(kCachedRows, values.size() - first)));
}

Eigen::VectorXi connected_groups(const Factor& first, const Factor& second) {
  const auto offset = static_cast<int>(first.levels);
  Eigen::VectorXi roots(first.levels + second.levels);
  for (int g = 0; g < roots.size(); ++g) roots[g] = g;
  const auto root = [&](int group) {
    while (roots[group] != group) group = roots[group] = roots[roots[group]];
    return group;
  };
  for (Index i = 0; i < first.groups.size(); ++i) {
    const int a = root(first.groups[i]);
    const int b = root(offset + second.groups[i]);
    roots[std::max(a, b)] = std::min(a, b);
  }
  for (int g = 0; g < roots.size(); ++g) roots[g] = root(g);
  return roots;
}

}  // namespace owl
