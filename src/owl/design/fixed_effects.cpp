#include "fixed_effects.h"

namespace owl {

FixedEffects::FixedEffects(std::vector<Factor> factors) : factors_(std::move(factors)), firsts_{0} {
  for (const Factor& own : factors_) firsts_.push_back(firsts_.back() + own.levels);
}

void FixedEffects::add(const VectorView& effects, Index first, Eigen::Ref<Vector> values) const {
  for (std::size_t k = 0; k < factors_.size(); ++k) {
    const double* const own = effects.data() + firsts_[k];
    const int* const groups = factors_[k].groups.data() + first;
    for (Index i = 0; i < values.size(); ++i) values[i] += own[groups[i]];
  }
}

Vector FixedEffects::totals(const Vector& values) const {
  Vector sums = Vector::Zero(size());
  for (std::size_t k = 0; k < factors_.size(); ++k) {
    for (Index i = 0; i < values.size(); ++i) sums[firsts_[k] + factors_[k].groups[i]] += values[i];
  }
  return sums;
}

template <class Value>
Vector FixedEffects::first_means(const Value& value, const Vector& weights,
                                 const Vector& inverses) const {
  const Eigen::VectorXi& groups = factors_[0].groups;
  Vector means = Vector::Zero(factors_[0].levels);
  for (Index i = 0; i < groups.size(); ++i) means[groups[i]] += weights[i] * value(i);
  means.array() *= inverses.head(means.size()).array();
  return means;
}

inline double FixedEffects::sum_of_others(const Vector& others, Index row) const {
  double sum = others[factors_[1].groups[row]];
  for (std::size_t k = 2; k < factors_.size(); ++k)
    sum += others[firsts_[k] - firsts_[1] + factors_[k].groups[row]];
  return sum;
}

inline void FixedEffects::add_to_others(double value, Index row, Vector& sums) const {
  sums[factors_[1].groups[row]] += value;
  for (std::size_t k = 2; k < factors_.size(); ++k)
    sums[firsts_[k] - firsts_[1] + factors_[k].groups[row]] += value;
}

void FixedEffects::demean(Eigen::Ref<Vector> values, Eigen::Ref<Vector> effects,
                          const Vector& weights, const Vector& totals, double tolerance,
                          double reduction, const Context& context) const {
  constexpr int kMostSteps = 10000;
  constexpr double kNegligibleShare = 1e-26;  // of a sum of squares
  constexpr double kUnderflow = 1e-290;
  // A group without weight keeps its effect.
  const Vector inverses = (totals.array() > kUnderflow).select(totals.cwiseInverse(), 0.0);
  const Eigen::VectorXi& groups = factors_[0].groups;
  Vector means = first_means([&](Index i) { return values[i]; }, weights, inverses);
  effects.head(firsts_[1]) += means;
  if (factors_.size() == 1) {
    for (Index i = 0; i < values.size(); ++i) values[i] -= means[groups[i]];
    return;
  }

  const Index rest = size() - firsts_[1];
  double squares = 0;
  Vector residual = Vector::Zero(rest);
  for (Index i = 0; i < values.size(); ++i) {
    const double value = values[i] -= means[groups[i]];
    squares += weights[i] * value * value;
    add_to_others(weights[i] * value, i, residual);
  }
  Vector direction = residual.cwiseProduct(inverses.tail(rest));
  double gain = residual.dot(direction);
  const double least = std::max(reduction * reduction * gain, kNegligibleShare * squares);
  Vector others = Vector::Zero(rest);
  Vector their_means = Vector::Zero(means.size());  // within the first factor
  int step = 0;
  for (; step < kMostSteps && gain > std::max(least, tolerance * tolerance * squares); ++step) {
    context.check_interrupt();
    const auto change = [&](Index i) { return sum_of_others(direction, i); };
    means = first_means(change, weights, inverses);
    Vector image = Vector::Zero(rest);
    for (Index i = 0; i < values.size(); ++i)
      add_to_others(weights[i] * (change(i) - means[groups[i]]), i, image);
    const double curvature = direction.dot(image);
    // The direction lies in the null space, as when a constant moves between two factors.
    if (!(curvature > kNegligibleShare * direction.cwiseAbs2().dot(totals.tail(rest)))) break;
    others += (gain / curvature) * direction;
    their_means += (gain / curvature) * means;
    residual -= (gain / curvature) * image;
    squares -= gain * gain / curvature;
    const Vector scaled = residual.cwiseProduct(inverses.tail(rest));
    const double next = residual.dot(scaled);
    direction = scaled + (next / gain) * direction;
    gain = next;
  }
  if (step == 0) return;
  effects.tail(rest) += others;
  effects.head(firsts_[1]) -= their_means;
  for (Index i = 0; i < values.size(); ++i)
    values[i] -= sum_of_others(others, i) - their_means[groups[i]];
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
