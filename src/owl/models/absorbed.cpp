#include "absorbed.h"

#include "../numeric/inner_loops.h"
#include "../numeric/order.h"
#include "../rule/level.h"
#include "linear.h"

namespace owl {

AbsorbedRegression::AbsorbedRegression(const Spec& spec, FixedEffects effects)
    : AbsorbedRegression(RegressionData::from(spec),
                         Registry<Family>::make(spec.word("family") + " regression", spec),
                         {spec.table("x"), std::move(effects), spec.number("reported") != 0}) {
  given.emplace(spec);
}

std::unique_ptr<Model> AbsorbedRegression::restricted(const Rows& rows) const {
  const Rows kept = absorbed().identifying(rows);
  return std::make_unique<AbsorbedRegression>(data_.select(kept), family_, absorbed().select(kept));
}

// The default linear fit of the polished response on the polished columns, for a sample of rows.
// The polish is not linear, so a second round corrects the first. It needs whole groups, but not
// all of them.
Vector AbsorbedRegression::resistant_coefficients(const Vector& response,
                                                  const Context& context) const {
  constexpr Index kRowsPerColumn = 20;
  constexpr Index kPolishedPerFitted = 10;
  const Index p = absorbed().x().cols();
  const Index size = std::max(tuning::kPilotRows, kRowsPerColumn * p);
  Random random(1, 0);
  Rows rows = absorbed().sample_of_groups(kPolishedPerFitted * size);
  // A large fit stops while it still depends on its start, which the rows' order must not change.
  if (mass().extent() > tuning::kLargeRows) {
    const auto column = [&](Index k) { return p > 0 ? absorbed().x().column()[rows[k]] : 0; };
    Rows sorted = order_by(select_rows(response, rows), column);
    for (Index& place : sorted) place = rows[place];
    rows = std::move(sorted);
  }
  const AbsorbedDesign part = absorbed().select(rows);
  const Table& x = part.x();
  const RowMass own_mass = mass().select(rows);
  const Rows sample = own_mass.sample(std::min(own_mass.extent(), size), random);
  Matrix columns(static_cast<Index>(sample.size()), p);
  for (Index j = 0; j < p; ++j) columns.col(j) = select_rows(part.polished(x.column(j)), sample);

  RuleSettings settings;
  settings.search.stopping = kRough;
  Vector coefficients = Vector::Zero(p);
  for (int round = 0; round < 2 && p > 0; ++round) {
    Vector rest = select_rows(response, rows);
    add_product(x.matrix(), -coefficients, rest);
    const Table y(select_rows(part.polished(std::move(rest)), sample));
    // A group's median is fitted exactly, and would hold the coefficients where they are.
    Rows inexact;
    const double resolution = 1e-9 * typical_size(y.column());
    for (Index i = 0; i < y.rows(); ++i) {
      if (std::abs(y.column()[i]) > resolution) inexact.push_back(i);
    }
    if (static_cast<Index>(inexact.size()) <= 2 * p + 2) break;
    Spec linear;
    linear.set("x", Table(select_rows(columns, inexact)));
    linear.set("y", y.select(inexact));
    linear.set("resolution", resolution);
    linear.set("step", 0.0);
    coefficients += linear_coefficients(linear, settings, context);
  }
  return coefficients;
}

Vector AbsorbedRegression::polish_weights(Vector coefficients, const Context& context) const {
  Vector response = data_.guess.column() - data_.offset.column();
  if (coefficients.size() == 0) coefficients = resistant_coefficients(response, context);
  add_product(absorbed().x().matrix(), -coefficients, response);
  Vector residuals = absorbed().polished(std::move(response));
  if (!has_counts()) residuals.array() *= data_.observations.prior.column().array().sqrt();
  const double least = has_counts() ? tuning::kLeastLogCountVariance : least_variance();
  return initial_weights(residuals.cwiseAbs2() / std::max(resistant_variance(residuals), least));
}

Vector AbsorbedRegression::start_from(const Vector& weights, const Context& context) {
  return fit_afresh(weights.cwiseProduct(mass().values()), family().is_quadratic() ? 1 : 3,
                    context);
}

Vector AbsorbedRegression::start(int index, double /*eps*/, Random& /*random*/,
                                 const Context& context) {
  return start_from(index > 0 ? polish_weights(Vector(), context) : Vector::Ones(rows()), context);
}

}  // namespace owl
