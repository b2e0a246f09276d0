#ifndef OWL_DESIGN_DENSE_H
#define OWL_DESIGN_DENSE_H

#include "design.h"

namespace owl {

// A model matrix for each predictor. The coefficients are those of each in turn.
class DenseDesign : public Design {
 public:
  explicit DenseDesign(std::vector<Table> matrices);

  // The spec's `x`, and then its `x1`, `x2` and so on. Those that it lacks are intercepts.
  static std::vector<Table> model_matrices(const Spec& spec, Index predictors);

  Index size() const override { return firsts_.back(); }
  void add_predictors(const VectorView& coefficients, Index first, Matrix& eta) const override;
  LeastSquares solve(const Vector& weights, const WorkingRows& working,
                     const VectorView& coefficients, const Context& context) override;
  Vector standardise(const VectorView& change) const override;

  // solve() in two parts. The sums are laid out as by crossproduct(), and add up over blocks.
  Matrix sums(const Vector& weights, const WorkingRows& working, const Context& context) const;
  LeastSquares solve(const Matrix& sums);

  const Table& x() const { return matrices_.front(); }
  const Table& matrix(Index predictor) const { return matrices_[predictor]; }

  // A predictor's coefficients among all.
  VectorView part(const VectorView& coefficients, Index predictor) const {
    return coefficients.segment(firsts_[predictor], matrices_[predictor].cols());
  }

  // Whether any predictor after the first differs between rows.
  bool further_vary() const;

  // All the matrices side by side, or x() if the others do not vary.
  Table all_columns() const;

  // The model matrix of a linear combination of the predictors.
  Table combined(const Vector& contrast) const;

  // The sorted `rows`, and any more that it takes to identify the coefficients.
  Rows identifying(Rows rows) const;
  std::unique_ptr<DenseDesign> select(const Rows& rows) const;

  // The same design with an intercept alone for each predictor after the first.
  std::unique_ptr<DenseDesign> with_further_constant() const;

  std::unique_ptr<DenseDesign> copy() const { return with_matrices(matrices_, nullptr); }

 protected:
  // A design of the same kind. The matrices are of the given rows, or of all.
  virtual std::unique_ptr<DenseDesign> with_matrices(std::vector<Table> matrices,
                                                     const Rows* /*rows*/) const {
    return std::make_unique<DenseDesign>(std::move(matrices));
  }

  void add_predictor(Index predictor, const VectorView& coefficients, Index first,
                     Matrix& eta) const;

  std::vector<Table> matrices_;

 private:
  std::vector<Index> firsts_;  // of each predictor's coefficients, and their total
  Matrix root_;
};

}  // namespace owl

#endif
