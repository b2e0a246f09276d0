#include "dense.h"

#include "../numeric/inner_loops.h"
#include "subsets.h"

namespace owl {

std::vector<Table> DenseDesign::model_matrices(const Spec& spec, Index predictors) {
  std::vector<Table> matrices{spec.table("x")};
  if (predictors > 1) matrices.resize(predictors, Table(Matrix::Ones(matrices[0].rows(), 1)));
  for (Index k = 1; k < predictors; ++k) {
    if (const std::string name = "x" + std::to_string(k); spec.has(name))
      matrices[k] = spec.table(name);
  }
  return matrices;
}

DenseDesign::DenseDesign(std::vector<Table> matrices) : matrices_(std::move(matrices)), firsts_{0} {
  for (const Table& own : matrices_) firsts_.push_back(firsts_.back() + own.cols());
}

void DenseDesign::add_predictor(Index predictor, const VectorView& coefficients, Index first,
                                Matrix& eta) const {
  add_product(matrices_[predictor].matrix().middleRows(first, eta.rows()),
              part(coefficients, predictor), eta.col(predictor));
}

void DenseDesign::add_predictors(const VectorView& coefficients, Index first, Matrix& eta) const {
  for (Index k = 0; k < eta.cols(); ++k) add_predictor(k, coefficients, first, eta);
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
      if (w.isZero(0)) continue;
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

std::unique_ptr<DenseDesign> DenseDesign::select(const Rows& rows) const {
  std::vector<Table> selected = matrices_;
  for (Table& own : selected) own = own.select(rows);
  return with_matrices(std::move(selected), &rows);
}

bool DenseDesign::further_vary() const {
  return std::any_of(matrices_.begin() + 1, matrices_.end(), [](const Table& own) {
    return own.cols() != 1 || (own.column().array() != 1).any();
  });
}

Table DenseDesign::all_columns() const {
  return further_vary() ? combined(Vector::Ones(static_cast<Index>(matrices_.size()))) : x();
}

std::unique_ptr<DenseDesign> DenseDesign::with_further_constant() const {
  std::vector<Table> constant(matrices_.size(), Table(Matrix::Ones(x().rows(), 1)));
  constant[0] = x();
  return with_matrices(std::move(constant), nullptr);
}

}  // namespace owl
