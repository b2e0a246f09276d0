#include "mixed_equations.h"

#include <unordered_map>

#include "../numeric/inner_loops.h"
#include "../numeric/least_squares.h"
#include "subsets.h"

namespace owl {
namespace {

std::vector<Index> first_effects(const MixedData& data) {
  std::vector<Index> firsts{0};
  for (const Grouping& own : data.groupings)
    firsts.push_back(firsts.back() + own.levels * own.size());
  return firsts;
}

}  // namespace

Equations::Equations(const MixedData& data)
    : data_(data),
      firsts_(first_effects(data)),
      cholesky_(static_cast<int>(firsts_.back()), link_factors()),
      column_units_(column_scales(data.x).cwiseAbs2() * static_cast<double>(data.rows())) {
  for (const Grouping& own : data.groupings) {
    roots_.emplace_back(own.size(), own.size() * own.levels);
    rotated_.emplace_back(own.size(), data.rows());
  }
}

// Each factor's link with itself comes first, with a block for each group in turn.
std::vector<Entry> Equations::link_factors() {
  const auto factors = static_cast<Index>(data_.groupings.size());
  std::vector<Entry> entries;
  const auto add_block = [&](const Link& link, Index group, Index other) {
    for (Index j = 0; j < data_.groupings[link.other].size(); ++j) {
      for (Index i = 0; i < data_.groupings[link.factor].size(); ++i) {
        entries.push_back({static_cast<int>(first(link.factor, group) + i),
                           static_cast<int>(first(link.other, other) + j)});
      }
    }
  };
  for (Index k = 0; k < factors; ++k) {
    links_.push_back({k, k, static_cast<Index>(entries.size()), data_.groupings[k].groups});
    for (Index g = 0; g < data_.groupings[k].levels; ++g) add_block(links_.back(), g, g);
  }
  for (Index k = 0; k < factors; ++k) {
    for (Index l = 0; l < k; ++l) {
      Link link{k, l, static_cast<Index>(entries.size()), Eigen::VectorXi(data_.rows())};
      std::unordered_map<Index, int> seen;
      for (Index i = 0; i < data_.rows(); ++i) {
        const Index group = data_.groupings[k].groups[i];
        const Index other = data_.groupings[l].groups[i];
        const auto [place, is_new] =
            seen.try_emplace(group * data_.groupings[l].levels + other, seen.size());
        if (is_new) add_block(link, group, other);
        link.blocks[i] = place->second;
      }
      links_.push_back(std::move(link));
    }
  }
  values_.resize(static_cast<Index>(entries.size()));
  return entries;
}

Eigen::Map<Matrix> Equations::root(Index factor, Index group) {
  const Index d = roots_[factor].rows();
  return {&roots_[factor](0, group * d), d, d};
}

Eigen::Map<const Matrix> Equations::root(Index factor, Index group) const {
  const Index d = roots_[factor].rows();
  return {&roots_[factor](0, group * d), d, d};
}

void Equations::rotate_columns() {
  for (std::size_t k = 0; k < rotated_.size(); ++k) {
    const Grouping& own = data_.groupings[k];
    const auto z = own.z.matrix();
    for (Index i = 0; i < data_.rows(); ++i) {
      const auto lower = root(static_cast<Index>(k), own.groups[i]);
      for (Index j = 0; j < own.size(); ++j) {
        double sum = 0;
        for (Index m = j; m < own.size(); ++m) sum += lower(m, j) * z(i, m);
        rotated_[k](j, i) = sum;
      }
    }
  }
}

// Fills the sparse matrix, and returns a column for each effect: its products with x and y.
Matrix Equations::assemble(const Vector& weights) {
  values_.setZero();
  for (const Link& link : links_) {
    const Matrix& left = rotated_[link.factor];
    const Matrix& right = rotated_[link.other];
    for (Index i = 0; i < data_.rows(); ++i) {
      if (weights[i] == 0) continue;
      double* value = &values_[link.first + link.blocks[i] * left.rows() * right.rows()];
      for (Index b = 0; b < right.rows(); ++b) {
        for (Index a = 0; a < left.rows(); ++a) *value++ += weights[i] * (left(a, i) * right(b, i));
      }
    }
  }
  const auto x = data_.x.matrix();
  Matrix products = Matrix::Zero(x.cols() + 1, firsts_.back());
  for (Index k = 0; k < static_cast<Index>(rotated_.size()); ++k) {
    const Grouping& own = data_.groupings[k];
    const Index d = own.size();
    for (Index j = 0; j < own.levels * d; ++j) values_[links_[k].first + j * d + j % d] += 1;
    for (Index i = 0; i < data_.rows(); ++i) {
      if (weights[i] == 0) continue;
      for (Index a = 0; a < d; ++a) {
        double* const column = &products(0, first(k, own.groups[i]) + a);
        const double weighted = weights[i] * rotated_[k](a, i);
        for (Index j = 0; j < x.cols(); ++j) column[j] += weighted * x(i, j);
        column[x.cols()] += weighted * data_.y.column()[i];
      }
    }
  }
  return products;
}

// A coefficient whose rows have all lost their weight stays at its start, with a vast variance.
bool Equations::solve_fixed(const Matrix& sums) {
  const Index p = data_.x.cols();
  for (const double ridge : {1e-14, 1e-11, 1e-8}) {
    Matrix gram = sums.topLeftCorner(p, p);
    gram.diagonal() += ridge * column_units_;
    information = Cholesky(gram);
    if (!information.exists()) continue;
    beta = information.solve(sums.col(p).head(p));
    return beta.allFinite();
  }
  return false;
}

bool Equations::solve(const Vector& weights, const Context& context) {
  constexpr Index kStrip = 512;  // rows that stay in the cache
  const Index p = data_.x.cols();
  rotate_columns();
  const Matrix products = assemble(weights);
  if (!cholesky_.factorise(values_)) return false;
  context.check_interrupt();
  const Matrix slopes = cholesky_.solve(products.transpose());
  const Matrix sums = crossproduct(data_.x.matrix(), data_.y.column(), weights, context);
  if (!solve_fixed(sums - product(products, slopes))) return false;
  effects = slopes.col(p);
  add_product(slopes.leftCols(p), -beta, effects);
  const Matrix whitener = information.whiten(Matrix::Identity(p, p));
  spill = product(whitener, slopes.leftCols(p).transpose());
  cholesky_.invert(values_, context);

  residuals = data_.y.column();
  add_product(data_.x.matrix(), -beta, residuals);
  reach_given_beta.setZero(data_.rows());
  reach.resize(data_.rows());
  for_each_block(context, data_.rows(), [&](Index first_row, Index count) {
    for (Index done = 0; done < count; done += kStrip) {
      describe_rows(first_row + done, std::min(kStrip, count - done), whitener);
    }
  });
  weighted_squares = (weights.array() > 0)
                         .select(weights.array() * residuals.array() * residuals.array(), 0.0)
                         .sum();
  return effects.allFinite() && std::isfinite(weighted_squares);
}

void Equations::describe_rows(Index first_row, Index count, const Matrix& whitener) {
  Matrix unexplained = product(whitener, data_.x.matrix().middleRows(first_row, count).transpose());
  for (Index k = 0; k < static_cast<Index>(rotated_.size()); ++k) {
    for (Index i = first_row; i < first_row + count; ++i) {
      const Index own = first(k, data_.groupings[k].groups[i]);
      for (Index a = 0; a < rotated_[k].rows(); ++a) {
        const double value = rotated_[k](a, i);
        residuals[i] -= value * effects[own + a];
        for (Index j = 0; j < spill.rows(); ++j)
          unexplained(j, i - first_row) -= value * spill(j, own + a);
      }
    }
  }
  for (const Link& link : links_) {
    const Matrix& left = rotated_[link.factor];
    const Matrix& right = rotated_[link.other];
    for (Index i = first_row; i < first_row + count; ++i) {
      const double* value = &values_[link.first + link.blocks[i] * left.rows() * right.rows()];
      double sum = 0;
      for (Index b = 0; b < right.rows(); ++b) {
        for (Index a = 0; a < left.rows(); ++a) sum += *value++ * left(a, i) * right(b, i);
      }
      reach_given_beta[i] += link.factor == link.other ? sum : 2 * sum;
    }
  }
  for (Index i = 0; i < count; ++i) {
    reach[first_row + i] = reach_given_beta[first_row + i] + unexplained.col(i).squaredNorm();
  }
}

Small Equations::variance_given_beta(Index factor, Index group) const {
  const Index d = data_.groupings[factor].size();
  return Eigen::Map<const Matrix>(&values_[links_[factor].first + group * d * d], d, d);
}

Small Equations::variance_from_beta(Index factor, Index group) const {
  const auto own = spill.middleCols(first(factor, group), data_.groupings[factor].size());
  return own.transpose().lazyProduct(own);
}

Matrix Equations::variance_times(const Matrix& columns) const {
  return cholesky_.solve(columns) + product(spill.transpose(), product(spill, columns));
}

}  // namespace owl
