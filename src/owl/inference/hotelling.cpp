#include "hotelling.h"

#include "../numeric/linear_algebra.h"
#include "../numeric/order.h"

// With R the roots and A their adjusted products with the contrasts, let B(g, h) = A_g' (I - R
// R')_gh A_h for units g and h. The covariance has the mean sum B(g, g), and once that is the
// identity, its entries' variances add up to the sum over all pairs of tr(B)^2 + tr(B B).

namespace owl {
namespace {

// Pairs of different units add about a leverage's share to the variance. They are left out beyond
// so many denominator degrees of freedom, and otherwise taken among the largest units.
constexpr double kAmpleDf = 100;
constexpr Index kPairedRootsPerContrast = 250;
constexpr Index kMostPairedRoots = 1500;

// tr(B)^2 + tr(B B), from K = (I - R R')_gh and S = A_g A_h'.
double pair_variance(const MatrixView& k, const MatrixView& s, bool rank_one) {
  const double trace = k.cwiseProduct(s).sum();
  if (rank_one || k.rows() == 1 || k.cols() == 1) return 2 * trace * trace;
  const Matrix both = product(k, s.transpose());
  return trace * trace + both.cwiseProduct(both.transpose()).sum();
}

// Over the pairs of different units among those with the largest `variances` of their own.
double cross_variance(const SandwichUnits& units, const Matrix& adjusted, const Vector& variances) {
  const Index most = std::min(kPairedRootsPerContrast * adjusted.cols(), kMostPairedRoots);
  Rows rows;
  Rows firsts{0};
  for (const Index g : order_by(-variances, [](Index /*row*/) { return 0.0; })) {
    if (firsts.back() >= most || variances[g] == 0) break;
    for (Index j = units.firsts[g]; j < units.firsts[g + 1]; ++j) rows.push_back(j);
    firsts.push_back(static_cast<Index>(rows.size()));
  }
  const Matrix roots = select_rows(units.roots.matrix(), rows);
  const Matrix own = select_rows(adjusted, rows);
  const Matrix hat = product(roots, roots.transpose());
  const Matrix products = product(own, own.transpose());
  double sum = 0;
  for (std::size_t h = 0; h + 1 < firsts.size(); ++h) {
    for (std::size_t g = 0; g < h; ++g) {
      const auto block = [&](const Matrix& all) {
        return all.block(firsts[g], firsts[h], firsts[g + 1] - firsts[g],
                         firsts[h + 1] - firsts[h]);
      };
      sum += 2 * pair_variance(block(hat), block(products), adjusted.cols() == 1);
    }
  }
  return sum;
}

}  // namespace

Wishart wishart_approximation(const SandwichUnits& units, const MatrixView& contrasts) {
  constexpr double kExact = 1e-8;  // a leverage this close to 1 is not adjusted for
  const auto roots = units.roots.matrix();
  const Index q = contrasts.cols();
  const auto size = static_cast<double>(q);
  const Matrix plain = product(roots, contrasts);
  const Vector free = (1 - row_sums(roots.cwiseAbs2()).array()).max(0.0);
  const Vector gains =
      free.unaryExpr([&](double own) { return own > kExact ? std::pow(own, -units.power) : 1; });
  const Vector changes = gains.array().square() * free.array() - 1;
  const Cholesky mean((1 + kExact) * Matrix::Identity(q, q) +
                      product(plain.transpose(), scale_rows(changes, plain)));
  if (!mean.exists()) return {0, kInfinity};
  const Matrix whitener = mean.whitener();
  const Matrix adjusted = product(scale_rows(gains, plain), whitener.transpose());

  Vector variances(units.firsts.size() - 1);
  for (Index g = 0; g < variances.size(); ++g) {
    const Index first = units.firsts[g];
    const Index count = units.firsts[g + 1] - first;
    double trace = 0;
    double square = 0;
    for (Index j = first; j < first + count; ++j) {
      trace += free[j] * adjusted.row(j).squaredNorm();
      for (Index k = first; k < first + count; ++k)
        square += free[j] * free[k] * std::pow(adjusted.row(j).dot(adjusted.row(k)), 2);
    }
    variances[g] = trace * trace + square;
  }
  double variance = variances.sum();
  if (size * (size + 1) < (kAmpleDf + size) * variance)
    variance += cross_variance(units, adjusted, variances);
  return {size * (size + 1) / variance, whitener.squaredNorm() / size};
}

}  // namespace owl
