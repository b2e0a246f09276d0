// The distributions that a shaped reference may have. The location and the log spread of each are
// linear in a row's rank scores t.
#ifndef OWL_RULE_SHAPE_FAMILY_H
#define OWL_RULE_SHAPE_FAMILY_H

#include "../numeric/parallel.h"
#include "weight_function.h"

namespace owl {

// What may leave 0, besides the intercepts and the location.
enum class ShapeTerms : std::uint8_t { kNone, kSkew, kAll };

struct ShapeParameters {
  Vector location;
  Vector spread;
  double skew = 0;
  double cut = tuning::kFirstCut;
  double tail = 0;  // from 0 to |skew|

  WeightFunction weight_function() const { return WeightFunction::at_cut(cut, 2); }
};

// A row under the plain rule's fit. Only counts have the last three.
struct ShapeRow {
  double residual = 0;
  double count = 0;
  double expected = 0;
  double truncation = 0;  // from 0, to 1 if the zeros are left out as a pile
};

struct ScoredRows {
  Matrix scores;  // the first column is 1, and the second follows the fitted values
  std::vector<ShapeRow> rows;
  Vector mass;
};

struct QuantileResidual {
  double square;
  double elasticity;  // d (square / 2) / d log|residual|
};

// Values that tell outliers from the other rows, and their densities if the rows are clean.
struct CleanDensities {
  Array values;
  Array densities;
  Array squares;  // of the quantile residuals
  double sd;      // of a typical clean value
};

class ShapeFamily {
 public:
  virtual ~ShapeFamily() = default;

  // Counts have a skew of their own. Another on top would explain any large one.
  virtual bool is_discrete() const = 0;

  virtual QuantileResidual quantile_residual(const ShapeParameters& shape, const VectorView& scores,
                                             const ShapeRow& row) const = 0;

  // It starts from the rows that have `weights`, so it widens only on their evidence. The cut
  // follows next_cut(). The location's slopes have a normal prior of variance `freedom`.
  virtual ShapeParameters fit(const ScoredRows& rows, const Vector& weights, ShapeTerms terms,
                              double freedom, const Context& context) const = 0;

  // The log-likelihood when the rows that the shape does not explain have a t distribution of their
  // own, whose share is logistic in the scores. With a flat one, a cluster of outliers would pass
  // for skew, and with a constant share, leverage points would pass for unequal variances. The lost
  // share is penalised, since two components can also imitate one that is skewed.
  double contaminated_loglik(const ShapeParameters& shape, const ScoredRows& rows) const;

 protected:
  static constexpr int kMostSteps = 100;
  static constexpr double kTolerance = 2e-3;
  static constexpr double kLongestStep = 0.3;
  static constexpr double kDamping = 0.7;  // the steps ignore how the weights will change
  static constexpr double kHeld = 1e12;    // a prior of this precision holds a parameter at 0

  virtual CleanDensities densities(const ShapeParameters& shape, const ScoredRows& rows) const = 0;

  // contaminated_loglik() at one spread, by EM from the shares `lost`, which it updates, and
  // without the penalty.
  static double mixture_loglik(const CleanDensities& clean, Array& lost, const ScoredRows& rows);

  // The rows' mass times their weights at these squares, and the next cut.
  static std::pair<Vector, double> weigh(const Array& squares, const Vector& mass,
                                         const Trimming& trimming);

  // The step that minimises sum w (residuals - x step)^2 + sum ridge (from + step)^2.
  static Vector ridge_step(const MatrixView& x, const Vector& residuals, const Vector& weights,
                           const Vector& ridge, const Vector& from);

  static Vector with_first(double first, Index size, double rest);

  // The precisions of the priors on the location, and on the spread given those of its intercept
  // and of its slope in the fitted value.
  static Vector location_ridge(Index size, double freedom);
  static Vector spread_ridge(Index size, double intercept, double slope);
};

// With r = (residual - t'location) / exp(t'spread),
//
//   z = sign(r) ((1 + |r|)^p - 1) / p
//
// is standard normal. p is 1 + |skew| on the short side, and 1 - tail on the long one. With a tail
// of |skew| that is Yeo and Johnson's transformation. But their skew also serves to stretch a short
// side that has a bound, and would then make an exponential's long side a lognormal's. The
// parameters solve equations in the moments of z, corrected for the cut.
const ShapeFamily& shaped_normal();

// A negative binomial, truncated at 0 if the zeros are a pile. Its mean is the expected count times
// exp(t'location), and its overdispersion exp(t'spread). It is fitted by weighted likelihood.
const ShapeFamily& shaped_counts();

}  // namespace owl

#endif
