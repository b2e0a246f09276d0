#include "fit_shape.h"

#include "../numeric/normal_scores.h"
#include "../numeric/order.h"

namespace owl {
namespace {

// A weight that rises by less than this is not restored.
constexpr double kNegligibleGain = 1e-4;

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
  const auto mean = [&](Index row) { return covariate(data, fitted, 0, row); };
  const Rows order = order_by(data.response.column(), mean);
  const Index size = std::max(tuning::kShapeRows, mass.extent() / tuning::kRowsPerShapeRow);
  if (mass.extent() <= size) return {order, mass.select(order).values()};
  // A row that stands for many may be drawn many times, and is then listed once.
  const double step = mass.total() / static_cast<double>(size);
  Sample drawn{{}, Vector(std::min(size, mass.rows()) + 1)};
  double end = 0;
  double before = 0;
  for (const Index row : order) {
    const double reached = (end += mass[row]) / step;
    if (reached < before + 0.5) continue;
    drawn.mass[static_cast<Index>(drawn.rows.size())] = std::round(reached) - before;
    drawn.rows.push_back(row);
    before = std::round(reached);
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
  const double least = tuning::kLeastPileShare;
  pile.presence =
      has_counts(rows) ? pile.strength : std::clamp((share - least) / (from - least), 0.0, 1.0);
  return pile.presence > 0 ? pile : Pile();
}

double pile_scale(const GivenRows& data, const FittedRows& rows, const Sample& sample,
                  double value) {
  const Vector sizes = sample.map([&](Index row) { return std::abs(bounded_residual(rows, row)); });
  const Vector members = sample.mass.cwiseProduct(
      sample.map([&](Index row) { return data.response.column()[row] == value ? 1.0 : 0.0; }));
  return std::max(weighted_quantiles(sizes, members, Vector::Constant(1, 0.5))[0] / kNormalQuartile,
                  1.0);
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
    if (length < kLeastLength) return;
    if (const auto same = std::find_if(chosen.begin(), chosen.end(), repeats);
        same != chosen.end()) {
      // A user knows the column better than the fitted value that only repeats it.
      if (same->which == 0 && which > 0)
        *same = {which, std::move(scores), own, length, same->association};
      return;
    }
    const double association =
        which == 0 && chosen.empty() ? kInfinity : std::abs(own.dot(sizes)) / length;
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

// Spreads each censored row over its interval, at the three nodes of Gauss and Hermite's rule. So
// rows that say nothing have the plain reference's first five moments.
void impute_censored(const FittedRows& rows, const Sample& sample, ScoredRows& scored,
                     Vector& weights) {
  constexpr std::array kPlaces{0.0416322583, 0.5, 0.9583677417};
  constexpr std::array kShares{1.0 / 6, 2.0 / 3, 1.0 / 6};
  Rows sources;
  std::vector<ShapeRow> imputed;
  std::vector<double> shares;
  for (Index k = 0; k < sample.size(); ++k) {
    const double lower = rows.limits(sample.rows[k], 0);
    const double upper = rows.limits(sample.rows[k], 1);
    const double side = lower + upper > 0 ? 1 : -1;
    const double inner = normal_tail(std::min(side * lower, side * upper)).log_probability;
    const double outer = normal_tail(std::max(side * lower, side * upper)).log_probability;
    const bool censored = outer < inner;
    for (std::size_t node = 0; node < (censored ? kPlaces.size() : 1); ++node) {
      sources.push_back(k);
      shares.push_back(censored ? kShares[node] : 1);
      imputed.push_back(scored.rows[k]);
      if (!censored) continue;
      const double place = inner + std::log1p(kPlaces[node] * std::expm1(outer - inner));
      imputed.back().residual = std::clamp(side * tail_score(place), -1e30, 1e30);
    }
  }
  const Eigen::Map<const Vector> factors(shares.data(), static_cast<Index>(shares.size()));
  scored = {select_rows(scored.scores, sources), std::move(imputed),
            select_rows(scored.mass, sources).cwiseProduct(factors)};
  weights = select_rows(weights, sources);
}

// Whether a sample has a value in half the share at which a pile begins.
bool may_have_pile(const GivenRows& data, const RowMass& mass) {
  constexpr Index kRows = 2000;  // a pile then falls short with a chance of 1e-8
  Random random(0, Random::kModelsOwn);
  Vector y = select_rows(data.response.matrix(), mass.sample(kRows, random));
  std::sort(y.data(), y.data() + kRows);
  const auto run = static_cast<Index>(tuning::kLeastPileShare * kRows / 2);
  return (y.head(kRows - run).array() == y.tail(kRows - run).array()).any();
}

// In large data, a shape that explains far rows also has many just beyond the cut, unless the fit
// lies on a pile. Without them it need not be fitted, which saves most of the time of a fit.
bool may_have_shape(const GivenRows& data, const PlainFit& plain, const RowMass& mass) {
  if (plain.rows.residuals.size() == 0 || plain.weights.minCoeff() > 1 - kNegligibleGain)
    return false;
  if (mass.extent() <= tuning::kShapeRows) return true;
  double cut = tuning::kNearLossResidual;
  double lost = 0;
  for (Index i = 0; i < mass.rows(); ++i) {
    const double size = std::abs(plain.rows.residuals[i]);
    if (plain.weights[i] > 1 - kNegligibleGain || !(size < tuning::kNearLossResidual)) continue;
    cut = std::min(cut, size);
    lost += mass[i] * (1 - plain.weights[i]);
  }
  const double expected =
      mass.total() * (1 - Trimming(std::max(cut, tuning::kLeastCut), 2).mean_weight());
  const double noise = tuning::kEvidenceScore * std::sqrt(expected);
  return lost - expected - noise > tuning::kNearLossPerRootRow * std::sqrt(mass.total()) ||
         (plain.rows.limits.size() == 0 && may_have_pile(data, mass));
}

// From 0 to 1, for a gain in log-likelihood less its penalty.
double evidence(double gain) {
  return std::isnan(gain) ? 0 : std::clamp(0.5 + gain / tuning::kEvidenceWidth, 0.0, 1.0);
}

// Fits the simpler rivals of the full shape, and shares the blend. The spread must be evident
// beyond the skew: errors at one end of a predictor would otherwise come back with a real skew.
void share_blend(const ShapeFamily& family, const ScoredRows& scored, const Vector& trusted,
                 ResidualShape& shape, const Context& context) {
  auto& [plain, skewed, full] = shape.blend;
  // Without a pile's rows the others' mean may be another function. For counts, truncation says
  // which.
  const double freedom = family.is_discrete() ? 0 : shape.pile.presence;
  const auto fit = [&](BlendedShape& own, ShapeTerms terms) {
    own.parameters = family.fit(scored, trusted, terms, freedom, context);
    return family.contaminated_loglik(own.parameters, scored);
  };
  const double of_plain = fit(plain, ShapeTerms::kNone);
  const double of_full = family.contaminated_loglik(full.parameters, scored) -
                         tuning::kCovariatePenalty * static_cast<double>(shape.covariates.size());
  const double of_skewed = family.is_discrete() ? -kInfinity : fit(skewed, ShapeTerms::kSkew);
  const double any = evidence(std::max(of_full, of_skewed) - of_plain - tuning::kShapePenalty);
  full.share = any * evidence(of_full - of_skewed);
  skewed.share = any - full.share;
  plain.share = (1 - any) * shape.pile.presence;
}

}  // namespace

std::optional<ResidualShape> fit_shape(const GivenRows& data, const PlainFit& plain,
                                       const RowMass& mass, const Context& context,
                                       const FitWithout& fit_without) {
  if (!may_have_shape(data, plain, mass)) return {};
  context.check_interrupt();
  const Sample sample = sorted_sample(data, plain.rows, mass);
  ResidualShape shape;
  Pile& pile = shape.pile;
  const bool censored = plain.rows.limits.size() > 0;
  if (data.observed && !censored) pile = find_pile(data, plain.rows, sample);
  // A resistant fit may lie on the pile, and then says nothing of the other rows.
  const bool refits = pile.presence > 0 && fit_without && !has_counts(plain.rows);
  const std::optional<PlainFit> beside = refits ? fit_without(pile.value) : std::nullopt;
  const FittedRows& rows = beside ? beside->rows : plain.rows;
  if (pile.strength > 0) pile.scale = pile_scale(data, rows, sample, pile.value);

  ScoredRows scored;
  for (const Index row : sample.rows) scored.rows.push_back(shape_row(rows, pile, row));
  scored.scores = score_covariates(data, rows, sample, shape, context);
  scored.mass = sample.mass.cwiseProduct(sample.map([&](Index row) {
    return data.response.column()[row] == pile.value ? 1 - pile.presence : 1;
  }));
  Vector trusted = sample.map([&](Index row) { return (beside ? *beside : plain).weights[row]; });
  if (censored) impute_censored(rows, sample, scored, trusted);
  if (trusted.dot(scored.mass) < tuning::kLeastShapeRows) return {};
  const auto restores = [&] {
    for (Index i = 0; i < plain.weights.size(); ++i) {
      const double wanted = plain.weights[i] + kNegligibleGain;
      if (wanted < 1 && least_weight(shape, data, rows, i).weight > wanted) return true;
    }
    return false;
  };

  const ShapeFamily& family = family_of(rows);
  shape.blend.back() = {family.fit(scored, trusted, ShapeTerms::kAll, 1, context), 1};
  // If the fullest shape explains no lost row, its rivals are not needed.
  if (pile.presence == 0 && !restores()) return {};
  share_blend(family, scored, trusted, shape, context);
  return restores() ? std::optional(std::move(shape)) : std::nullopt;
}

}  // namespace owl
