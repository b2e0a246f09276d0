#ifndef OWL_DESIGN_DENSE_H
#define OWL_DESIGN_DENSE_H

#include "design.h"

namespace owl {

// A model matrix for each predictor. The coefficients are those of each in turn.
class DenseDesign final : public Design {
 public:
  explicit DenseDesign(std::vector<Table> matrices);

  // The first matrix is the spec's `x`, and the others are intercepts.
  DenseDesign(const Spec& spec, Index predictors);

  Index size() const override { return firsts_.back(); }
  void add_predictors(const VectorView& coefficients, Index first, Matrix& eta) const override;
  LeastSquares solve(const Vector& weights, const WorkingRows& working,
                     const VectorView& coefficients, const Context& context) override;
  Vector standardise(const VectorView& change) const override;

  // solve() in two parts. The sums are laid out as by crossproduct(), and add up over blocks.
  Matrix sums(const Vector& weights, const WorkingRows& working, const Context& context) const;
  LeastSquares solve(const Matrix& sums);

  const Table& x() const { return matrices_.front(); }

  // The model matrix of a linear combination of the predictors.
  Table combined(const Vector& contrast) const;

  // The sorted `rows`, and any more that it takes to identify the coefficients.
  Rows identifying(Rows rows) const;
  DenseDesign select(const Rows& rows) const;

 private:
  std::vector<Table> matrices_;
  std::vector<Index> firsts_;  // of each predictor's coefficients, and their total
  Matrix root_;
};

}  // namespace owl

#endif
