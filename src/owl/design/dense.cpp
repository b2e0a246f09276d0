#include "dense.h"

#include "../numeric/inner_loops.h"
#include "subsets.h"

namespace owl {
namespace {

std::vector<Table> model_matrices(const Spec& spec, Index predictors) {
  std::vector<Table> matrices{spec.table("x")};
  if (predictors > 1) matrices.resize(predictors, Table(Matrix::Ones(matrices[0].rows(), 1)));
  return matrices;
}

}  // namespace

DenseDesign::DenseDesign(std::vector<Table> matrices) : matrices_(std::move(matrices)), firsts_{0} {
  for (const Table& own : matrices_) firsts_.push_back(firsts_.back() + own.cols());
}

DenseDesign::DenseDesign(const Spec& spec, Index predictors)
    : DenseDesign(model_matrices(spec, predictors)) {}

void DenseDesign::add_predictors(const VectorView& coefficients, Index first, Matrix& eta) const {
  for (Index k = 0; k < eta.cols(); ++k) {
    add_product(matrices_[k].matrix().middleRows(first, eta.rows()),
                coefficients.segment(firsts_[k], matrices_[k].cols()), eta.col(k));
  }
}

Matrix DenseDesign::sums(const Vector& weights, const WorkingRows& working,
                         const Context& context) const {
  const Index last = size();
  Matrix all = Matrix::Zero(last + 1, last + 1);
  for (Index e = 0; e < working.information.cols(); ++e) {
    const auto [j, k] = working.entries[e];
    const Table& left = matrices_[j];
    const Table& right = matrices_[k];
    const Vector w = weights.cwiseProduct(working.information.col(e));
    auto block = all.block(firsts_[j], firsts_[k], left.cols(), right.cols());
    if (j == k) {
      const Matrix own = crossproduct(left.matrix(), working.residuals.col(j), w, context);
      block = own.topLeftCorner(left.cols(), left.cols());
      for (Index a = 0; a < left.cols(); ++a) all(last, firsts_[j] + a) = own(left.cols(), a);
      all(last, last) += own(left.cols(), left.cols());
    } else {
      Vector products(right.cols());
      for (Index a = 0; a < left.cols(); ++a) {
        transposed_product(right.matrix(), w.cwiseProduct(left.column(a)), products);
        block.row(a) = products;
      }
    }
  }
  return all.selfadjointView<Eigen::Lower>();
}

LeastSquares DenseDesign::solve(const Matrix& sums) {
  LeastSquares solution = solve_sums(sums);
  root_ = solution.root;
  return solution;
}

LeastSquares DenseDesign::solve(const Vector& weights, const WorkingRows& working,
                                const VectorView& /*coefficients*/, const Context& context) {
  if (matrices_.size() > 1) return solve(sums(weights, working, context));
  // With one predictor, an ill-conditioned problem can be solved by QR.
  LeastSquares solution = least_squares(x().matrix(), working.residuals.col(0),
                                        weights.cwiseProduct(working.information.col(0)), context);
  root_ = solution.root;
  return solution;
}

Vector DenseDesign::standardise(const VectorView& change) const { return times(root_, change); }

Table DenseDesign::combined(const Vector& contrast) const {
  if (contrast.size() == 1 && contrast[0] == 1) return x();
  Matrix all(x().rows(), size());
  for (Index k = 0; k < contrast.size(); ++k) {
    all.middleCols(firsts_[k], matrices_[k].cols()) = contrast[k] * matrices_[k].matrix();
  }
  return Table(std::move(all));
}

Rows DenseDesign::identifying(Rows rows) const {
  for (const Table& own : matrices_) rows = with_identifying_rows(own, std::move(rows));
  return rows;
}

DenseDesign DenseDesign::select(const Rows& rows) const {
  std::vector<Table> selected = matrices_;
  for (Table& own : selected) own = own.select(rows);
  return DenseDesign(std::move(selected));
}

}  // namespace owl
