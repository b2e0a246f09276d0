#include "shape.h"

#include "../numeric/order.h"

namespace owl {
namespace {

// A weight that rises by less than this is not restored.
constexpr double kNegligibleGain = 1e-4;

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
  return {bounded_residual(rows, row), rows.counts[row], expected, pile.strength};
}

// Rows in order of their responses, each with its mass.
struct Sample {
  Rows rows;
  Vector mass;

  Index size() const { return mass.size(); }

  template <class Function>
  Vector map(const Function& of_row) const {
    Vector values(size());
    for (Index k = 0; k < size(); ++k) values[k] = of_row(rows[k]);
    return values;
  }
};

// All rows, or of large data a systematic sample. So it does not depend on the rows' order.
Sample sorted_sample(const GivenRows& data, const FittedRows& fitted, const RowMass& mass) {
  Vector means(mass.rows());
  for (Index i = 0; i < means.size(); ++i) means[i] = covariate(data, fitted, 0, i);
  Sample all{order_by(data.response.column(), means), Vector(mass.rows())};
  all.mass = all.map([&](Index row) { return mass[row]; });
  const Index size = std::max(tuning::kShapeRows, mass.extent() / tuning::kRowsPerShapeRow);
  if (mass.extent() <= size) return all;
  // A row that stands for many may be drawn many times, and is then listed once.
  const double step = mass.total() / static_cast<double>(size);
  Sample drawn{{}, Vector(std::min(size, mass.rows()) + 1)};
  double end = 0;
  for (Index k = 0; k < all.size(); ++k) {
    const double before = std::round(end / step);
    const double draws = std::round((end += all.mass[k]) / step) - before;
    if (draws == 0) continue;
    drawn.mass[static_cast<Index>(drawn.rows.size())] = draws;
    drawn.rows.push_back(all.rows[k]);
  }
  drawn.mass.conservativeResize(static_cast<Index>(drawn.rows.size()));
  return drawn;
}

Pile find_pile(const GivenRows& data, const FittedRows& rows, const Sample& sample) {
  const Vector y = sample.map([&](Index row) { return data.response.column()[row]; });
  Pile pile;
  double most = 0;
  for (Index first = 0, last = 0; first < y.size(); first = last) {
    double own = 0;
    for (; last < y.size() && y[last] == y[first]; ++last) own += sample.mass[last];
    if (own <= most || (has_counts(rows) && y[first] != 0)) continue;
    most = own;
    pile.value = y[first];
  }
  const auto [from, to] = has_counts(rows) ? tuning::kZeroPileShares : tuning::kPileShares;
  const double share = most / (sample.mass.sum() + tuning::kPilePriorRows);
  pile.strength = std::clamp((share - from) / (to - from), 0.0, 1.0);
  if (pile.strength == 0) return {};
  const Vector sizes = sample.map([&](Index row) { return std::abs(bounded_residual(rows, row)); });
  const Vector members = (y.array() == pile.value).select(sample.mass, 0.0);
  pile.scale = std::max(
      weighted_quantiles(sizes, members, Vector::Constant(1, 0.5))[0] / kNormalQuartile, 1.0);
  return pile;
}

// Sets the shape's covariates and returns the sample's scores. They are the fitted values; and of
// their square and the columns, those whose scores vary most with the size of the residuals.
Matrix score_covariates(const GivenRows& data, const FittedRows& rows, const Sample& sample,
                        ResidualShape& shape, const Context& context) {
  constexpr double kLargestSquare = 9;
  constexpr double kSame = 1 - 1e-9;  // a correlation
  constexpr double kLeastLength = 1e-6;
  struct Candidate {
    Index which;
    RankScores scores;
    Vector values;
    double length;
    double association;
  };
  const Vector residuals = sample.map([&](Index row) { return bounded_residual(rows, row); });
  const Vector sizes = residuals.cwiseAbs2().cwiseMin(kLargestSquare).cwiseProduct(sample.mass);
  const auto most = static_cast<std::size_t>(
      std::clamp(sample.mass.sum() / tuning::kRowsPerCovariate, 1.0, tuning::kMostCovariates));
  std::vector<Candidate> chosen;
  const auto consider = [&](Index which, RankScores scores, const Vector& values) {
    const Vector own = values.unaryExpr(std::cref(scores));
    const Vector weighted = own.cwiseProduct(sample.mass);
    const double length = std::sqrt(weighted.dot(own));
    const auto repeats = [&](const Candidate& other) {
      return std::abs(weighted.dot(other.values)) >= kSame * length * other.length;
    };
    if (length < kLeastLength || std::any_of(chosen.begin(), chosen.end(), repeats)) return;
    const double association = chosen.empty() ? kInfinity : std::abs(own.dot(sizes)) / length;
    chosen.push_back({which, std::move(scores), own, length, association});
    if (chosen.size() <= most) return;
    chosen.erase(std::min_element(chosen.begin(), chosen.end(), [](const auto& a, const auto& b) {
      return a.association < b.association;
    }));
  };
  for (Index which = 0; which <= data.columns.cols(); ++which) {
    context.check_interrupt();
    const Vector values = sample.map([&](Index row) { return covariate(data, rows, which, row); });
    const RankScores scores = RankScores::of(values, sample.mass);
    if (scores.knots.size() == 0) continue;
    consider(which, scores, values);
    if (which == 0) consider(which, scores.squared(values, sample.mass), values);
  }
  Matrix scores = Matrix::Ones(sample.size(), static_cast<Index>(chosen.size()) + 1);
  for (const Candidate& own : chosen) {
    shape.covariates.push_back(own.which);
    shape.scores.push_back(own.scores);
    scores.col(static_cast<Index>(shape.scores.size())) = own.values;
  }
  return scores;
}

struct LeastWeight {
  double weight = 0;
  double elasticity = 0;  // -d log(weight) / d log|residual|
};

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
  LeastWeight blend;
  const auto add = [&](const ShapeParameters& own, double share) {
    if (share == 0) return;
    const auto [square, elasticity] =
        family_of(rows).quantile_residual(own, scores, shape_row(rows, shape.pile, row));
    const double weight = own.weight_function()(square + penalty);
    blend.weight += share * weight;
    if (weight > 0 && weight < 1) blend.elasticity += share * weight * elasticity;
  };
  add(shape.shaped, shape.evidence);
  add(shape.plain, (1 - shape.evidence) * shape.pile.strength);
  if (blend.weight > 0) blend.elasticity /= blend.weight;
  if (shape.pile.strength == 0 || data.response.column()[row] != shape.pile.value) return blend;
  const double z =
      bounded_residual(rows, row) * std::max(1 - shape.pile.strength, 1 / shape.pile.scale);
  const double weight = WeightFunction::at_cut(tuning::kPileCut, 2)(z * z + penalty);
  return weight > blend.weight ? LeastWeight{weight, weight < 1 ? z * z : 0} : blend;
}

}  // namespace

std::optional<ResidualShape> fit_shape(const GivenRows& data, const FittedRows& rows,
                                       const Vector& weights, const RowMass& mass,
                                       const Context& context) {
  if (rows.residuals.size() == 0 || weights.minCoeff() > 1 - kNegligibleGain) return {};
  const Sample sample = sorted_sample(data, rows, mass);
  ResidualShape shape;
  shape.pile = find_pile(data, rows, sample);
  ScoredRows scored;
  for (const Index row : sample.rows) scored.rows.push_back(shape_row(rows, shape.pile, row));
  scored.scores = score_covariates(data, rows, sample, shape, context);
  scored.mass = sample.mass.cwiseProduct(sample.map([&](Index row) {
    return data.response.column()[row] == shape.pile.value ? 1 - shape.pile.strength : 1;
  }));
  const auto restores = [&] {
    for (Index i = 0; i < weights.size(); ++i) {
      const double wanted = weights[i] + kNegligibleGain;
      if (wanted < 1 && least_weight(shape, data, rows, i).weight > wanted) return true;
    }
    return false;
  };

  const Vector trusted = sample.map([&](Index row) { return weights[row]; });
  if (trusted.dot(scored.mass) < tuning::kLeastShapeRows) return {};
  const ShapeFamily& family = family_of(rows);
  shape.shaped = family.fit(scored, trusted, true, 1, context);
  shape.evidence = 1;
  if (shape.pile.strength == 0 && !restores()) return {};
  shape.plain = family.fit(scored, trusted, false, shape.pile.strength, context);
  const double penalty = tuning::kShapePenalty +
                         tuning::kCovariatePenalty * static_cast<double>(shape.covariates.size());
  const double gain = family.contaminated_loglik(shape.shaped, scored) -
                      family.contaminated_loglik(shape.plain, scored) - penalty;
  shape.evidence = std::isnan(gain) ? 0 : std::clamp(0.5 + gain / tuning::kEvidenceWidth, 0.0, 1.0);
  return restores() ? std::optional(std::move(shape)) : std::nullopt;
}

LeastWeights::LeastWeights(ResidualShape shape, GivenRows data, FittedRows rows)
    : found_(Vector::Constant(rows.residuals.size(), std::nan(""))) {
  parts_ = Parts{std::move(shape), std::move(data), std::move(rows)};
}

double LeastWeights::operator[](Index row) {
  if (!parts_) return 0;
  if (std::isnan(found_[row]))
    found_[row] = least_weight(parts_->shape, parts_->data, parts_->rows, row).weight;
  return found_[row];
}

Vector LeastWeights::slope_shares(const Vector& weights, const Vector& squares) const {
  constexpr double kAtBound = 1 + 1e-3;
  if (!parts_) return {};
  Vector shares = Vector::Ones(weights.size());
  for (Index i = 0; i < shares.size(); ++i) {
    if (weights[i] == 1 || weights[i] == 0) continue;
    const LeastWeight own = least_weight(parts_->shape, parts_->data, parts_->rows, i);
    if (weights[i] <= kAtBound * own.weight && squares[i] > 0)
      shares[i] = std::clamp(own.elasticity / squares[i], 0.0, 1.0);
  }
  return shares;
}

}  // namespace owl
