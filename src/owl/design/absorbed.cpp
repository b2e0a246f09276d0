#include "absorbed.h"

#include "../numeric/inner_loops.h"
#include "../numeric/linear_algebra.h"
#include "subsets.h"

namespace owl {
namespace {

struct Sums {
  double information = 0;
  double score = 0;
  double score_variance = 0;
  double squares = 0;  // of the information

  Sums times(double factor) const {
    return {factor * information, factor * score, factor * score_variance, factor * squares};
  }

  void operator+=(const Sums& other) {
    *this = {information + other.information, score + other.score,
             score_variance + other.score_variance, squares + other.squares};
  }
};

// Adds one group's part to a row's prediction from the `others`.
inline void add_prediction(const Sums& others, Index row, LeftOutPredictions& result) {
  if (!(others.information > 0 && others.score_variance > 0)) {
    result.variances[row] = kInfinity;
    return;
  }
  const bool counts = result.concentrations.size() > 0;
  const double inverse = 1 / others.information;
  const double mean = others.score * inverse;
  result.shifts[row] += counts ? std::log1p(std::max(mean, -1.0)) : mean;
  result.variances[row] += others.score_variance * inverse * inverse;
  if (counts) result.concentrations[row] += std::max(others.squares, 0.0) * inverse * inverse;
}

}  // namespace

void AbsorbedDesign::add_predictors(const VectorView& coefficients, Index first,
                                    Matrix& eta) const {
  add_product(x_.matrix().middleRows(first, eta.rows()), coefficients.head(x_.cols()), eta.col(0));
  effects_.add(coefficients.tail(effects_.size()), first, eta.col(0));
}

// By the Frisch-Waugh theorem. The step is 0 only at the optimum, however roughly the columns are
// demeaned, so their tolerance sets the speed and not the answer.
LeastSquares AbsorbedDesign::solve(const Vector& weights, const WorkingRows& working,
                                   const VectorView& /*coefficients*/, const Context& context) {
  // The information is then right to its square, which is the rate of convergence at worst.
  constexpr double kStaleColumn = 0.03;
  const bool first = demeaned_.rows() == 0;
  // Later steps only follow a change in the weights.
  const double column_tolerance = first ? 1e-5 : 1e-3;
  constexpr double kResidualTolerance = 1e-13;
  constexpr double kResidualReduction = 1e-3;
  const auto w = effects_.weigh(weights.cwiseProduct(working.information.col(0)));
  if (first) {
    demeaned_ = x_.matrix();
    column_effects_.setZero(effects_.size(), x_.cols());
  }
  Vector residuals = working.residuals.col(0);
  Vector effects = Vector::Zero(effects_.size());
  const Context serial = context.serial();
  for_each_task(context, x_.cols() + 1, [&](Index j) {
    if (j == x_.cols()) {
      effects_.demean(residuals, effects, w, kResidualTolerance, kResidualReduction, serial);
    } else if (first || !effects_.is_demeaned(demeaned_.col(j), w, kStaleColumn)) {
      effects_.demean(demeaned_.col(j), column_effects_.col(j), w, column_tolerance, 0, serial);
    }
  });
  LeastSquares solution = least_squares(demeaned_, residuals, w.rows, context);
  if (!solution.solved) return solution;
  add_product(column_effects_, -solution.step, effects);
  root_ = solution.root;
  effect_roots_ = w.totals.cwiseSqrt();
  solution.step = concatenate(solution.step, effects);
  solution.solved = all_finite(effects);
  if (reported_) {
    solution.removed_norm =
        std::hypot(solution.removed_norm, effects.cwiseProduct(effect_roots_).norm());
  }
  return solution;
}

// The effects are taken at given demeaned columns, which makes them orthogonal to those.
Vector AbsorbedDesign::standardise(const VectorView& change) const {
  Vector effects = change.tail(effects_.size());
  add_product(column_effects_, change.head(x_.cols()), effects);
  return concatenate(times(root_, change.head(x_.cols())), effects.cwiseProduct(effect_roots_));
}

void AbsorbedDesign::add_moves(const Vector& step, Matrix& moves) const {
  if (reported_) return add_predictors(step, 0, moves);
  add_product(demeaned_, step.head(x_.cols()), moves.col(0));
}

Rows AbsorbedDesign::identifying(Rows rows) const {
  Matrix with_constant = Matrix::Ones(x_.rows(), x_.cols() + 1);
  with_constant.rightCols(x_.cols()) = x_.matrix();
  rows = with_identifying_rows(Table(std::move(with_constant)), std::move(rows));
  for (const Factor& factor : effects_.factors()) rows = with_every_group(factor, std::move(rows));
  return rows;
}

AbsorbedDesign AbsorbedDesign::select(const Rows& rows) const {
  std::vector<Factor> factors;
  for (const Factor& own : effects_.factors()) factors.push_back(own.select(rows));
  return {x_.select(rows), FixedEffects(std::move(factors)), reported_};
}

Rows AbsorbedDesign::sample_of_groups(Index least_rows) const {
  constexpr Index kLeastGroups = 200;  // so that a few bad ones cannot decide
  constexpr Index kRowsPerLevel = 50;  // of each other factor, so that its medians are close
  const Factor& first = effects_.factors().front();
  const Index wanted = std::max(least_rows, kRowsPerLevel * (effects_.size() - first.levels));
  const double share = static_cast<double>(wanted) / static_cast<double>(x_.rows());
  const Index size =
      std::max(static_cast<Index>(share * static_cast<double>(first.levels)), kLeastGroups);
  Random random(1, Random::kModelsOwn);
  std::vector<bool> drawn(first.levels);
  for (const Index group : random.stratified_sample(first.levels, std::min(size, first.levels)))
    drawn[group] = true;
  Rows rows;
  for (Index i = 0; i < x_.rows(); ++i) {
    if (drawn[first.groups[i]]) rows.push_back(i);
  }
  return rows;
}

Vector AbsorbedDesign::polished(Vector values) const {
  std::vector<Margin> margins;
  for (const Factor& factor : effects_.factors())
    margins.insert(margins.begin(), {&factor, nullptr});
  return median_polish(std::move(values), margins).residuals;
}

void AbsorbedDesign::leave_one_out(const LeftOutRows& rows, LeftOutPredictions& result) const {
  // Taking a row from its group's total cancels digits when the others hold under this share.
  constexpr double kLeastShare = 0.01;
  const Index n = x_.rows();
  const RowMass& mass = rows.mass;
  const bool repeats = rows.repeats;
  const bool counts = rows.counts;
  const auto own_sums = [&](Index i) -> Sums {
    const double weight = rows.weights[i] * (repeats ? 1 : mass[i]);
    const double information = weight * rows.working.information(i);
    return {information, information * rows.working.residuals(i), weight * information,
            information * information};
  };
  const std::vector<Factor>& factors = effects_.factors();
  const auto group = [&](std::size_t k, Index i) {
    return effects_.first(k) + factors[k].groups[i];
  };
  const auto copies = [&](Index i) { return repeats ? mass[i] : 1; };
  // A loop that only reads or adds to the groups' sums waits for many of them at once.
  std::vector<Sums> totals(effects_.size());
  std::vector<Sums> own(kCachedRows);
  for (Index first = 0; first < n; first += kCachedRows) {
    const Index count = std::min(kCachedRows, n - first);
    for (Index i = 0; i < count; ++i) own[i] = own_sums(first + i).times(copies(first + i));
    for (std::size_t k = 0; k < factors.size(); ++k) {
      Sums* const sums = totals.data() + effects_.first(k);
      const int* const groups = factors[k].groups.data() + first;
      for (Index i = 0; i < count; ++i) sums[groups[i]] += own[i];
    }
  }

  result.shifts.setZero(n);
  result.variances.setZero(n);
  result.concentrations.setZero(counts ? n : 0);
  std::vector<Rows> dominant(factors.size());
  std::vector<Sums> others(kCachedRows);
  for (Index first = 0; first < n; first += kCachedRows) {
    const Index count = std::min(kCachedRows, n - first);
    for (Index i = 0; i < count; ++i) own[i] = own_sums(first + i).times(-1);
    for (std::size_t k = 0; k < factors.size(); ++k) {
      const Sums* const sums = totals.data() + effects_.first(k);
      const int* const groups = factors[k].groups.data() + first;
      for (Index i = 0; i < count; ++i) others[i] = sums[groups[i]];
      for (Index i = 0; i < count; ++i) {
        others[i] += own[i];
        if (others[i].information < -kLeastShare * own[i].information) {
          dominant[k].push_back(first + i);
        } else {
          add_prediction(others[i], first + i, result);
        }
      }
    }
  }

  // The groups that one row dominates are summed again without it.
  for (std::size_t k = 0; k < factors.size(); ++k) {
    if (dominant[k].empty()) continue;
    std::vector<int> leaders(factors[k].levels, -1);
    for (const Index i : dominant[k]) {
      leaders[factors[k].groups[i]] = static_cast<int>(i);
      totals[group(k, i)] = {};
    }
    for (Index i = 0; i < n; ++i) {
      const Index leader = leaders[factors[k].groups[i]];
      if (leader >= 0) totals[group(k, i)] += own_sums(i).times(copies(i) - (leader == i ? 1 : 0));
    }
    for (const Index i : dominant[k]) add_prediction(totals[group(k, i)], i, result);
  }
}

}  // namespace owl
