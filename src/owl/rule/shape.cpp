#include "shape.h"

#include <numeric>

namespace owl {

bool has_counts(const FittedRows& rows) { return rows.counts.size() > 0; }

const ShapeFamily& family_of(const FittedRows& rows) {
  return has_counts(rows) ? shaped_counts() : shaped_normal();
}

double covariate(const GivenRows& data, const FittedRows& rows, Index which, Index row) {
  if (which > 0) return data.columns.column(which - 1)[row];
  const double mean = rows.means[row] / (data.roots ? data.roots->column()[row] : 1);
  if (std::isnan(mean)) return kInfinity;
  return data.offsets ? mean + data.offsets->column()[row] : mean;
}

double bounded_residual(const FittedRows& rows, Index row) {
  constexpr double kLargest = 1e30;
  const double residual = rows.residuals[row];
  return std::isnan(residual) ? kLargest : std::clamp(residual, -kLargest, kLargest);
}

ShapeRow shape_row(const FittedRows& rows, const Pile& pile, Index row) {
  if (!has_counts(rows)) return {bounded_residual(rows, row)};
  const double expected = std::isnan(rows.expected[row]) ? kInfinity : rows.expected[row];
  return {bounded_residual(rows, row), rows.counts[row], expected, pile.presence};
}

// A pile's residuals shrink with its strength. One that is far for a row of the pile, as at an
// outlying predictor, still loses its weight.
LeastWeight least_weight(const ResidualShape& shape, const GivenRows& data, const FittedRows& rows,
                         Index row) {
  Vector scores = Vector::Ones(static_cast<Index>(shape.scores.size()) + 1);
  for (std::size_t k = 0; k < shape.scores.size(); ++k) {
    scores[static_cast<Index>(k) + 1] =
        shape.scores[k](covariate(data, rows, shape.covariates[k], row));
  }
  const double penalty = rows.penalties.size() > 0 ? rows.penalties[row] : 0;
  const double plain_square = bounded_residual(rows, row) * bounded_residual(rows, row);
  LeastWeight blend;
  const auto add = [&](const ShapeParameters& own, double share) {
    if (share == 0) return;
    const auto [square, elasticity] =
        family_of(rows).quantile_residual(own, scores, shape_row(rows, shape.pile, row));
    const double weight = own.weight_function()(square + penalty);
    blend.weight += share * weight;
    blend.square +=
        share * std::min(plain_square, square / (tuning::kGrossFactor * tuning::kGrossFactor));
    if (weight > 0 && weight < 1) blend.elasticity += share * weight * elasticity;
  };
  for (const BlendedShape& own : shape.blend) add(own.parameters, own.share);
  if (blend.weight > 0) blend.elasticity /= blend.weight;
  if (shape.pile.presence == 0 || data.response.column()[row] != shape.pile.value) return blend;
  // Zeros may be a large part of one arm and a small one of the data, and are seldom a code.
  if (shape.pile.value == 0 || shape.pile.strength == 1) blend.square = 0;
  if (shape.pile.strength == 0) return blend;
  const double z =
      bounded_residual(rows, row) * std::max(1 - shape.pile.strength, 1 / shape.pile.scale);
  const double weight = WeightFunction::at_cut(tuning::kPileCut, 2)(z * z + penalty);
  return weight > blend.weight ? LeastWeight{weight, weight < 1 ? z * z : 0} : blend;
}

LeastWeights::LeastWeights(ResidualShape shape, GivenRows data, FittedRows rows)
    : places_(rows.residuals.size(), -1) {
  // An estimate that was far may not be so once its rows have come back.
  if (data.observed) far_ = rows_beyond(rows.residuals.cwiseAbs(), tuning::kLeastCut);
  parts_ = Parts{std::move(shape), std::move(data), std::move(rows)};
}

const LeastWeight& LeastWeights::find(Index row) {
  if (places_[row] < 0) {
    places_[row] = static_cast<int>(found_.size());
    found_.push_back(least_weight(parts_->shape, parts_->data, parts_->rows, row));
  }
  return found_[places_[row]];
}

double LeastWeights::operator[](Index row) { return places_.empty() ? 0 : find(row).weight; }

LeastWeights LeastWeights::among(const Rows& kept, Index size) {
  LeastWeights result;
  if (!parts_) return result;
  auto far = far_.begin();
  for (const Index row : kept) {
    while (far != far_.end() && *far < row) ++far;
    if (far != far_.end() && *far == row)
      result.far_.push_back(static_cast<Index>(result.found_.size()));
    result.found_.push_back(find(row));
  }
  result.found_.resize(size);
  result.places_.resize(size);
  std::iota(result.places_.begin(), result.places_.end(), 0);
  return result;
}

void LeastWeights::keep_far(Vector& squares) {
  for (const Index i : far_) squares[i] = std::max(squares[i], find(i).square);
}

Vector LeastWeights::slope_shares(const Vector& weights, const Vector& squares) {
  constexpr double kAtBound = 1 + 1e-3;
  if (!parts_) return {};
  Vector shares = Vector::Ones(weights.size());
  for (Index i = 0; i < shares.size(); ++i) {
    if (weights[i] == 1 || weights[i] == 0) continue;
    const LeastWeight& own = find(i);
    if (weights[i] <= kAtBound * own.weight && squares[i] > 0)
      shares[i] = std::clamp(own.elasticity / squares[i], 0.0, 1.0);
  }
  return shares;
}

}  // namespace owl
