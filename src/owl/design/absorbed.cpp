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

  void add(const Sums& other, double times) {
    information += times * other.information;
    score += times * other.score;
    score_variance += times * other.score_variance;
    squares += times * other.squares;
  }
};

// The heaviest row is kept apart, since subtracting it from the total could cancel the rest.
struct Group {
  Sums rest;
  Sums heaviest;
  Index row = -1;
};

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
  constexpr double kColumnTolerance = 1e-5;
  constexpr double kResidualTolerance = 1e-13;
  constexpr double kResidualReduction = 1e-4;
  const Vector w = weights.cwiseProduct(working.information.col(0));
  const Vector totals = effects_.totals(w);
  if (demeaned_.rows() == 0) {
    demeaned_ = x_.matrix();
    column_effects_.setZero(effects_.size(), x_.cols());
  }
  Vector residuals = working.residuals.col(0);
  Vector effects = Vector::Zero(effects_.size());
  const Context serial = context.serial();
  for_each_task(context, x_.cols() + 1, [&](Index j) {
    if (j == x_.cols()) {
      effects_.demean(residuals, effects, w, totals, kResidualTolerance, kResidualReduction,
                      serial);
    } else {
      effects_.demean(demeaned_.col(j), column_effects_.col(j), w, totals, kColumnTolerance, 0,
                      serial);
    }
  });
  LeastSquares solution = least_squares(demeaned_, residuals, w, context);
  if (!solution.solved) return solution;
  add_product(column_effects_, -solution.step, effects);
  root_ = solution.root;
  effect_roots_ = totals.cwiseSqrt();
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

Vector AbsorbedDesign::polished(Vector values) const {
  std::vector<Margin> margins;
  for (const Factor& factor : effects_.factors())
    margins.insert(margins.begin(), {&factor, nullptr});
  return median_polish(std::move(values), margins).residuals;
}

void AbsorbedDesign::leave_one_out(const LeftOutRows& rows, LeftOutPredictions& result) const {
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
  result.shifts.setZero(n);
  result.variances.setZero(n);
  result.concentrations.setZero(counts ? n : 0);
  for (const Factor& factor : effects_.factors()) {
    std::vector<Group> groups(factor.levels);
    for (Index i = 0; i < n; ++i) {
      Group& group = groups[factor.groups[i]];
      Sums own = own_sums(i);
      if (repeats) group.rest.add(own, mass[i] - 1);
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
      if (!(others.information > 0 && others.score_variance > 0)) {
        result.variances[i] = kInfinity;
        continue;
      }
      const double inverse = 1 / others.information;
      const double shift = others.score * inverse;
      result.shifts[i] += counts ? std::log1p(std::max(shift, -1.0)) : shift;
      result.variances[i] += others.score_variance * inverse * inverse;
      if (counts) result.concentrations[i] += std::max(others.squares, 0.0) * inverse * inverse;
    }
  }
}

}  // namespace owl
