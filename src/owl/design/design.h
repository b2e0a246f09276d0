#ifndef OWL_DESIGN_DESIGN_H
#define OWL_DESIGN_DESIGN_H

#include "../family/family.h"
#include "../numeric/least_squares.h"

namespace owl {

// A design maps coefficients to the rows' linear predictors, and solves the weighted least-squares
// problem of an IRLS step. Its coefficients include any absorbed or random effects. Its kinds are
// DenseDesign, AbsorbedDesign and RandomEffects. Only the first takes several predictors.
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

  // Adds what a step does to all rows' predictors, less any part that is due to nuisance effects.
  // Separation is detected from it.
  virtual void add_moves(const Vector& step, Matrix& moves) const {
    add_predictors(step, 0, moves);
  }
};

}  // namespace owl

#endif
