#include "rule_equations.h"

namespace owl {
namespace {

constexpr double kStep = 1e-6;

// The fields of WeightSums that G depends on.
constexpr Index kSums = 6;
using SumVector = std::array<double, kSums>;

SumVector as_array(const WeightSums& sums) {
  const ScaleSums& scale = sums.scale;
  return {sums.units,     sums.lost,      sums.background,
          scale.observed, scale.expected, scale.information};
}

WeightSums as_sums(const SumVector& values) {
  return {values[0], values[1], values[2], 0, {values[3], values[4], values[5]}};
}

RuleState moved(RuleState state, Index entry) {
  (entry == 0 ? state.cut : state.scale[0]) += kStep;
  return state;
}

}  // namespace

RuleEquations rule_equations(Model& model, const Vector& theta, const RuleState& state,
                             double least_cut, const Context& context) {
  constexpr Index kEntries = 2;
  const auto reference = model.reference();
  if (least_cut == kInfinity || state.scale.size() == 0) return {};
  const RowMass& mass = model.mass();
  const Index n = mass.rows();
  LeastWeights least = least_weights(model, *reference, state);
  Vector loglik(n);
  model.loglik(theta, loglik, context);
  const auto weigh = [&](const RuleState& at, Vector& weights) {
    context.check_interrupt();
    return weigh_by_reference(*reference, mass, theta, loglik, at, least, weights);
  };
  const auto next = [&](const RuleState& at, const WeightSums& sums) {
    const RuleState image = next_state(*reference, at, sums, least_cut);
    return Eigen::Vector2d(image.cut, image.scale[0]);
  };

  Vector weights;
  const WeightSums sums = weigh(state, weights);
  const Eigen::Vector2d image = next(state, sums);
  RuleEquations result{Matrix(n, kEntries), Matrix(n, kEntries), Matrix(n, kEntries),
                       Matrix(kEntries, kEntries)};
  for (Index k = 0; k < kEntries; ++k) {
    const RuleState other = moved(state, k);
    Vector others;
    result.jacobian.col(k) = (next(other, weigh(other, others)) - image) / kStep;
    result.weight_slopes.col(k) = (others - weights) / kStep;
  }

  std::array<Eigen::Vector2d, kSums> gradient;
  for (Index j = 0; j < kSums; ++j) {
    SumVector values = as_array(sums);
    const double step = kStep * std::max(std::abs(values[j]), 1.0);
    values[j] += step;
    gradient[j] = (next(state, as_sums(values)) - image) / step;
  }
  Vector squares = reference->squared_residuals(theta, loglik, state);
  least.keep_far(squares);
  const auto function = WeightFunction::at_cut(state.cut, reference->tails());
  const auto term = [&](Index row, double square) {
    WeightSums own{1};
    const double weight =
        square <= function.threshold ? 1 : own.trim(function, square, 1, least[row]);
    if (weight > 0) reference->add_scale_terms(row, weight, square, state.scale, own.scale);
    const SumVector values = as_array(own);
    Eigen::Vector2d total(0, 0);
    for (Index j = 0; j < kSums; ++j) total += values[j] * gradient[j];
    return total;
  };
  for (Index i = 0; i < n; ++i) {
    if (i % block_rows(n) == 0) context.check_interrupt();
    const Eigen::Vector2d own = term(i, squares[i]);
    const Eigen::Vector2d slope = (term(i, squares[i] + kStep) - own) / kStep;
    for (Index k = 0; k < kEntries; ++k) {
      result.terms(i, k) = own[k];
      result.square_slopes(i, k) = slope[k];
    }
  }
  for (Index k = 0; k < kEntries; ++k)
    result.terms.col(k).array() -= mass.mean(result.terms.col(k).array());
  return result;
}

}  // namespace owl
