#ifndef OWL_DESIGN_DESIGN_H
#define OWL_DESIGN_DESIGN_H

#include "../family/family.h"
#include "../numeric/least_squares.h"
#include "../numeric/row_mass.h"

namespace owl {

// The rows of a fit, of which each is to be left out in turn.
struct LeftOutRows {
  const WorkingRows& working;
  const Vector& weights;  // their robustness weights
  const RowMass& mass;
  bool repeats = false;  // whether the mass is a frequency, so that one copy is left out
  bool counts = false;   // with a log link
};

// Each row's linear predictor as the other rows estimate it, less the fitted one.
struct LeftOutPredictions {
  Vector shifts;
  Vector variances;       // in units of the dispersion; infinite for a row that is alone
  Vector concentrations;  // for counts: the variance that each unit of overdispersion adds
};

// A design maps coefficients to the rows' linear predictors, and solves the weighted least-squares
// problem of an IRLS step. Its coefficients include any absorbed or random effects. Its kinds are
// DenseDesign, NonlinearDesign, AbsorbedDesign and RandomEffects. Only the first two take several
// predictors.
//
// A design sees the family through WorkingRows alone. It may keep the factorisation of its last
// solve(), so an instance serves one fit at a time.
class Design {
 public:
  virtual ~Design() = default;

  // The number of coefficients.
  virtual Index size() const = 0;

  // The degrees of freedom that they take.
  virtual Index rank() const { return size(); }

  // Comes before add_predictors() at these coefficients, on the fit's own thread.
  virtual void prepare(const VectorView& /*coefficients*/) {}

  // Adds to `eta` the predictors of its rows, which are those from `first` on. It is called on
  // several threads at once.
  virtual void add_predictors(const VectorView& coefficients, Index first, Matrix& eta) const = 0;

  // The step from `coefficients` that maximises the quadratic approximation `working`, with each
  // row's term times its weight, less any penalty. A row of weight 0 must not affect it.
  virtual LeastSquares solve(const Vector& weights, const WorkingRows& working,
                             const VectorView& coefficients, const Context& context) = 0;

  // False if solve() only comes close, and relies on later steps to finish.
  virtual bool is_exact() const { return true; }

  // ---- These follow solve().

  // R * change, where R'R is the information about the coefficients.
  virtual Vector standardise(const VectorView& change) const = 0;

  // Each row's prediction from the others. By default it is the fitted one: without an effect for
  // each group only a far row has much leverage, and far_rows.h keeps those out of the start.
  virtual void leave_one_out(const LeftOutRows& rows, LeftOutPredictions& result) const {
    const Vector zeros = Vector::Zero(rows.mass.rows());
    result = {zeros, zeros, zeros};
  }

  // Adds what a step does to all rows' predictors, less any part that is due to nuisance effects.
  // Separation is detected from it.
  virtual void add_moves(const Vector& step, Matrix& moves) const {
    add_predictors(step, 0, moves);
  }
};

}  // namespace owl

#endif
