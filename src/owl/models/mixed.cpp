#include "mixed.h"

#include "../numeric/inner_loops.h"
#include "laplace_rule.h"
#include "linear.h"
#include "mixed_rule.h"

namespace owl {
namespace {

// A linear fit that ignores the groups. Their effects can hide bad leverage points from it, so a
// resistant one is corrected by a second, to what the median polish leaves of its residuals.
Vector initial_beta(Spec spec, const std::vector<Grouping>& groupings,
                    const MixedSettings& settings, const Context& context) {
  RuleSettings own = settings.start;
  own.shape = false;
  if (settings.is_plain()) {
    own.max_eps = 0;
    return linear_coefficients(spec, own, context);
  }
  own.search.stopping.tolerance = std::max(own.search.stopping.tolerance, kRough.tolerance);
  const Vector first = linear_coefficients(spec, own, context);
  const Vector residuals = spec.table("y").column() - times(spec.table("x").matrix(), first);
  spec.set("y", Table(polish_groups(residuals, groupings).residuals));
  return first + linear_coefficients(spec, own, context);
}

// Of the spec's `x1`. So sigma is the geometric mean of the rows' standard deviations.
Table centred_columns(const Spec& spec) {
  if (!spec.has("x1")) return Table(Matrix(spec.table("y").rows(), 0));
  Matrix z = spec.table("x1").matrix();
  subtract_from_rows(column_sums(z) / static_cast<double>(z.rows()), z);
  return Table(std::move(z));
}

// The model is fitted to the residuals of the initial beta.
MixedFit solve_normal(const Spec& spec, const std::vector<Grouping>& groupings,
                      const MixedSettings& settings, const Context& context) {
  const Table& x = spec.table("x");
  const Vector initial = initial_beta(spec, groupings, settings, context);
  const Table y(spec.table("y").column() - times(x.matrix(), initial));
  Spec normal;
  normal.set("link", "identity");
  normal.set("least_dispersion", std::numeric_limits<double>::min());
  Regression model({{y, Table(Matrix::Ones(y.rows(), 1))},
                    Table(Matrix::Zero(y.rows(), 1)),
                    y,
                    spec.number("step"),
                    RowMass(y.rows())},
                   Registry<Family>::make("gaussian regression", normal),
                   std::make_unique<RandomEffects>(x, groupings));
  // The shape sees the whole fitted values, of which the initial beta's part is an offset.
  GivenRows& given = model.given.emplace(spec);
  Vector offsets = times(given.columns.matrix(), initial);
  if (given.offsets) offsets += given.offsets->column();
  given.offsets = Table(offsets);
  MixedRule rule(model, polish_groups(y.column(), groupings), spec.number("resolution"),
                 centred_columns(spec), settings);
  MixedFit fit;
  static_cast<RuleFit&>(fit) = rule.solve(settings.start, context);
  Run& run = fit.solution.run;
  if (run.status == Status::kFailed) return fit;
  if (!settings.estimates_only) rule.describe(fit);
  fit.residuals = y.column() - model.linear_predictors(run.theta).col(0);
  run.theta = Vector(initial + run.theta.head(x.cols()));
  return fit;
}

}  // namespace

MixedFit solve_mixed(const Spec& spec, const std::vector<Grouping>& groupings,
                     const MixedSettings& settings, const Context& context) {
  const auto solve_levels = spec.has("guess") ? solve_laplace : solve_normal;
  MixedFit fit = solve_levels(spec, groupings, settings, context);
  MixedSettings plain = settings;
  bool automatic = false;
  for (LevelSettings& level : plain.levels) {
    if (level.automatic) level.eps = 0;
    automatic |= level.automatic;
  }
  if (!automatic) return fit;
  return with_fallback(std::move(fit),
                       [&] { return solve_levels(spec, groupings, plain, context); });
}

}  // namespace owl
