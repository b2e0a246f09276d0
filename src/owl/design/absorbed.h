#ifndef OWL_DESIGN_ABSORBED_H
#define OWL_DESIGN_ABSORBED_H

#include "design.h"
#include "fixed_effects.h"

namespace owl {

// A model matrix beside fixed effects, which are solved for by demeaning. The coefficients are
// those of `x`, and then the effects.
class AbsorbedDesign final : public Design {
 public:
  // Effects that are not `reported` are a nuisance, and may run to infinity unremarked.
  AbsorbedDesign(Table x, FixedEffects effects, bool reported)
      : x_(std::move(x)), effects_(std::move(effects)), reported_(reported) {}

  Index size() const override { return x_.cols() + effects_.size(); }
  // For factors that rows connect: each after the first repeats the constant.
  Index rank() const override { return size() + 1 - static_cast<Index>(effects_.factors().size()); }
  void add_predictors(const VectorView& coefficients, Index first, Matrix& eta) const override;
  LeastSquares solve(const Vector& weights, const WorkingRows& working,
                     const VectorView& coefficients, const Context& context) override;
  bool is_exact() const override { return false; }
  Vector standardise(const VectorView& change) const override;
  void add_moves(const Vector& step, Matrix& moves) const override;

  const Table& x() const { return x_; }

  // As with_identifying_rows(), for the columns and for each group's effect.
  Rows identifying(Rows rows) const;

  // The design of some rows. It keeps every group.
  AbsorbedDesign select(const Rows& rows) const;

  // The rows of some groups of the first factor: about `least_rows` or more, and enough for the
  // other factors.
  Rows sample_of_groups(Index least_rows) const;

  // The residuals of a median polish on the factors.
  Vector polished(Vector values) const;

  // The factors' parts are added up as if they were orthogonal, and the columns' is neglected. Only
  // the ratios of the others' weights matter, so a group that has lost all its weight still
  // predicts.
  void leave_one_out(const LeftOutRows& rows, LeftOutPredictions& result) const override;

 private:
  Table x_;
  FixedEffects effects_;
  bool reported_;
  Matrix demeaned_;  // x, less `column_effects_`; both are warm starts for the next step
  Matrix column_effects_;
  Matrix root_;  // of the information about the columns' coefficients
  Vector effect_roots_;
};

}  // namespace owl

#endif
