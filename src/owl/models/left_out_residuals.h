#ifndef OWL_MODELS_LEFT_OUT_RESIDUALS_H
#define OWL_MODELS_LEFT_OUT_RESIDUALS_H

#include "../rule/weight_function.h"
#include "regression.h"

namespace owl {

// The reference distribution of a row, given its design's prediction from the others, and its
// scale.
//
// All else refers to the model's last loglik() or fit(), and follows predict(). A row that is alone
// in a group has a residual of 0, and one whose likelihood is 0 an infinite one.
class LeftOutResiduals {
 public:
  virtual ~LeftOutResiduals() = default;

  // Predicts each row from the others, which have these weights.
  void predict(const Vector& weights);

  // The squared quantile residuals. One that no cut can reach may be given as 0.
  Vector squares(const Context& context) const;

  // The rows with their signed residuals. A normal row's mean is its fitted `eta`: a left-out mean
  // shares its noise with the residual, and the shape would take that for a trend.
  virtual FittedRows fitted_rows(const Vector& eta) const;

  // The weights of a first fit, from initial_weights().
  virtual Vector first_weights(Vector initial) const { return initial; }

  // Sets a resistant scale, for a first fit with these weights.
  virtual void start_scale(const Vector& weights, const Context& context) = 0;

  // A step in the scale's estimating equation. `weights` are those that `trimming` gave `squares`.
  virtual void step_scale(const Vector& squares, const Vector& weights,
                          const Trimming& trimming) = 0;

  // The variance, or for counts the overdispersion.
  double scale() const { return scale_; }

  // The relative change in a row's variance since the scale was `last`.
  virtual double scale_move(double last) const = 0;

  // The scale, laid out as that of the reference for the same response without absorbed effects.
  virtual Vector reference_scale() const = 0;

 protected:
  // `repeats` says whether the rows' mass is their frequency.
  LeftOutResiduals(const Regression& model, bool repeats) : model_(model), repeats_(repeats) {}

  // Whether a row has a prediction, and a likelihood above 0. The next two take only such rows.
  bool is_regular(Index row) const;
  virtual double square(Index row) const = 0;
  virtual double signed_residual(Index row) const = 0;

  const Regression& model_;
  LeftOutPredictions others_;
  double scale_ = 1;

 private:
  double irregular_square(Index row) const;

  bool repeats_;
};

// Normal about the prediction, whose own variance is added to the row's.
std::unique_ptr<LeftOutResiduals> left_out_normal(const Regression& model, bool repeats);

// Negative binomial, and so beta-binomial given the sum of the row and the rest of its groups.
// Under the `automatic` cut, squares() has a term for the counts of large variance.
std::unique_ptr<LeftOutResiduals> left_out_counts(const Regression& model, bool repeats,
                                                  bool automatic);

}  // namespace owl

#endif
