#include "components.h"

#include "../numeric/linear_algebra.h"
#include "../numeric/normal_scores.h"

namespace owl {
namespace {

// Each value's squared distance from its column's median under `mass`, in units of `spreads`.
Matrix squares_from_median(const MatrixView& x, const RowMass& mass, const Vector& spreads) {
  Matrix squares(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const Vector column = x.col(j);
    const Array distances = (column.array() - mass.quantile(column, 0.5)).abs() / spreads[j];
    squares.col(j) = distances.min(tuning::kFarthest).square();
  }
  return squares;
}

}  // namespace

// Independent normals as wide as the columns. Their width is not fitted to the lost rows, so far
// outliers have no say in whether nearer ones are set aside. Outside their bulk the density falls
// as distance^-d, which favours no scale. That distance is from the lost rows' median if it is
// nearer, or a component would gain by stretching to cover a clump of them.
Matrix Components::background(const MatrixView& x, const Vector& lost, const RowMass& mass,
                              const Vector& steps) const {
  constexpr double kNormalQuartiles = 1.349;  // their distance, in standard deviations
  constexpr double kLeastMass = 1e-12;        // a RowMass is positive
  Vector spreads(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const Vector column = x.col(j);
    const double quartiles = mass.quantile(column, 0.75) - mass.quantile(column, 0.25);
    spreads[j] = std::max({quartiles / kNormalQuartiles, steps[j], 1e-300});
  }
  const Matrix squares = squares_from_median(x, mass, spreads);
  const RowMass outliers{Table(Matrix(lost.cwiseMax(kLeastMass)))};
  const double edge = chi_square_quantile(tuning::kBackgroundEdge, static_cast<double>(x.cols()));
  const Array beyond = (row_sums(squares).array() / edge).max(1);
  const Array from_outliers = row_sums(squares_from_median(x, outliers, spreads)).array() / edge;
  const Array decay = beyond.min(from_outliers.max(1)).log() / 2;
  Matrix terms = scale_rows(-0.5 / beyond, squares);
  for (Index j = 0; j < x.cols(); ++j)
    terms.col(j).array() -= decay + std::log(spreads[j]) + kLogRootTwoPi;
  return terms;
}

}  // namespace owl
