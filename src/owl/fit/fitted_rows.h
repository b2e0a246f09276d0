// What the shaped reference of eps = "auto" needs of a regression.
#ifndef OWL_FIT_FITTED_ROWS_H
#define OWL_FIT_FITTED_ROWS_H

#include <optional>

#include "../spec.h"

namespace owl {

// The rows as the user gave them, whichever design fits them.
struct GivenRows {
  Table response;
  Table columns;
  // The linear model's rows are less these offsets, and times these roots of the prior weights.
  std::optional<Table> offsets;
  std::optional<Table> roots;
  bool observed = true;  // false for estimates, such as groups' effects, whose ties mean nothing

  GivenRows(Table y, Table x) : response(std::move(y)), columns(std::move(x)) {}

  // From the spec's `y` and `x`, unless it has `given_y` or `given_x`, and from any `given_offset`
  // and `roots`.
  explicit GivenRows(const Spec& spec)
      : response(spec.table(spec.has("given_y") ? "given_y" : "y")),
        columns(spec.table(spec.has("given_x") ? "given_x" : "x")) {
    if (spec.has("given_offset")) offsets = spec.table("given_offset");
    if (spec.has("roots")) roots = spec.table("roots");
  }
};

struct FittedRows {
  Vector means;
  Vector residuals;  // from a Model, of the response; from a rule, signed quantile residuals
  // If a rule judges the responses as counts: those in their unit, and their expected values.
  Vector counts{};
  Vector expected{};
  // What the rule adds to squared residuals for the rows' influence, if anything. A shape does too.
  Vector penalties{};
  // If any row is censored, the least and the greatest quantile residual that each may have had.
  Matrix limits{};
};

}  // namespace owl

#endif
