#include "laplace_groups.h"

#include <numeric>

#include "../numeric/inner_loops.h"
#include "../numeric/line_search.h"

namespace owl {

// A group's rows that have weight.
struct LaplaceGroups::Members {
  Matrix z;
  Vector y;
  Vector eta;
  Vector weights;     // their own, times the prior ones
  Small information;  // in the fit
  double precision;   // of the family, over the overdispersion
};

LaplaceGroups::LaplaceGroups(const LaplaceRegression& model, const LaplaceRows& rows, Index factor)
    : model_(model), rows_(rows), factor_(factor), order_(model.rows()) {
  const Grouping& grouping = model.effects().groupings()[factor];
  firsts_.assign(grouping.levels + 1, 0);
  for (Index i = 0; i < model.rows(); ++i) ++firsts_[grouping.groups[i] + 1];
  std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
  Rows next = firsts_;
  for (Index i = 0; i < model.rows(); ++i) order_[next[grouping.groups[i]]++] = i;
}

Rows LaplaceGroups::rows(Index group) const {
  return {order_.begin() + firsts_[group], order_.begin() + firsts_[group + 1]};
}

double LaplaceGroups::information_share(Index group, const VectorView& effects,
                                        const Vector& weights) const {
  constexpr double kLeastShare = 1e-8;  // which still determines the effects
  const auto& [eta, phi, working] = model_.expansion();
  const Observations& data = model_.data().observations;
  const auto z = model_.effects().groupings()[factor_].z.matrix();
  double with = 0;
  double without = 0;
  for (const Index i : rows(group)) {
    const auto information = [&](double predictor, double own_phi) {
      return weights[i] * data.prior.column()[i] *
             model_.glm().terms(data.y.column()[i], predictor, own_phi).information;
    };
    with += information(eta[i], phi);
    without += information(eta[i] - z.row(i).dot(effects), phi);
  }
  return without < with ? std::max(without / with, kLeastShare) : 1;
}

LaplaceGroups::Members LaplaceGroups::members(Index group, const Vector& weights,
                                              const Vector& shares) const {
  const auto& [eta, phi, working] = model_.expansion();
  const Observations& data = model_.data().observations;
  Rows kept;
  double total = 0;
  double inflated = 0;
  for (const Index i : rows(group)) {
    const double information = weights[i] * working.information(i);
    if (!(information > 0)) continue;
    kept.push_back(i);
    total += information;
    inflated += information * rows_.variance_ratio(i);
  }
  const Matrix z = select_rows(model_.effects().groupings()[factor_].z.matrix(), kept);
  const Vector w = select_rows(weights, kept);
  const Vector information = w.cwiseProduct(select_rows(working.information, kept).col(0));
  return {z,
          select_rows(data.y.matrix(), kept),
          select_rows(eta, kept),
          w.cwiseProduct(select_rows(data.prior.matrix(), kept).col(0))
              .cwiseQuotient(select_rows(shares, kept)),
          product(z.transpose(), scale_rows(information, z)),
          model_.family().precision(phi) * (total / inflated)};
}

// The responses move half a count in all towards their predictions. Without that, the deviance of a
// group of equal outcomes overstates how rare it is.
void LaplaceGroups::correct_for_continuity(Members& own, const Small& centre) const {
  if (model_.family().response() == Response::kContinuous) return;
  Vector errors = own.eta + times(own.z, centre.col(0));
  for (Index i = 0; i < errors.size(); ++i)
    errors[i] = model_.glm().link().mean(errors[i]).value - own.y[i];
  const double half = (model_.data().rounding > 0 ? model_.data().rounding : 1) / 2;
  const double total = own.weights.dot(errors.cwiseAbs());
  if (total < kInfinity) own.y += errors * (half / std::max(total, half));
}

// By Fisher scoring from the fitted effects.
double LaplaceGroups::least_deviance(const Members& own, const Small& centre,
                                     const Small& precision) const {
  constexpr int kMostSteps = 50;
  constexpr double kNegligibleGain = 1e-9;
  Vector scores(own.y.size());
  Vector information(own.y.size());
  const auto cost = [&](const Small& change) {
    const Vector eta = own.eta + times(own.z, change.col(0));
    const Small distance = change - centre;
    double sum = small_crossproduct(distance, small_product(precision, distance))(0, 0);
    for (Index i = 0; i < eta.size(); ++i) {
      const RowTerms row = model_.glm().terms(own.y[i], eta[i], model_.expansion().phi);
      const double weight = own.weights[i] * own.precision;
      sum += 2 * weight * row.half_deviance;
      information[i] = weight * row.information;
      scores[i] = information[i] * row.working_residual;
    }
    return sum;
  };
  Small change = Small::Zero(centre.rows(), 1);
  double least = cost(change);
  for (int iteration = 0; iteration < kMostSteps; ++iteration) {
    const Small score =
        small_crossproduct(own.z, scores) - small_product(precision, Small(change - centre));
    const Small step = small_solve(
        Small(small_crossproduct(own.z, scale_rows(information, own.z)) + precision), score);
    const double before = least;
    change += step * share_of_step(before, [&](double share) {
                return least = cost(Small(change + share * step));
              });
    if (!(before - least > kNegligibleGain)) break;
  }
  return least;
}

// Leaving the group out takes its pull from all other coefficients. Their uncertainty is what the
// variance of its own estimates gains when they are not known.
double LaplaceGroups::square(Index group, const Vector& weights, const Vector& shares,
                             const Small& covariance, const Vector& noise) const {
  constexpr double kRidge = 1e-6;  // of a typical group's precision, for directions without any
  Members own = members(group, weights, shares);
  if (own.y.size() == 0) return 0;
  const RandomEffects& design = model_.effects();
  const Index d = covariance.rows();
  const Index first = design.first(factor_, group);
  const Small identity = Small::Identity(d, d);
  const auto invert = [&](const Small& matrix) { return small_solve(matrix, identity); };
  const Small ridge = kRidge * invert(covariance + diagonal_matrix(noise));
  const Small inverse = lower_solve(design.lambda(factor_, group), identity);
  const Small variance =
      design.variance_given_beta(factor_, group) + design.variance_from_beta(factor_, group);
  const Small information =
      small_crossproduct(inverse, small_product(Small(invert(variance) - identity), inverse));
  Small others = invert(information + ridge) - invert(own.information + ridge);
  if (!all_finite(lower_root(Small(covariance + others)))) others.setZero();

  const Small modes = design.u.segment(first, d);
  const Small pull =
      small_crossproduct(inverse, Small(modes - design.mode_excess.segment(first, d)));
  const Small centre =
      -small_product(design.lambda(factor_, group), modes) - small_product(others, pull);
  correct_for_continuity(own, centre);
  const double square = least_deviance(own, centre, invert(covariance + others)) -
                        least_deviance(own, Small::Zero(d, 1), ridge);
  return square > 0 ? square : 0;
}

}  // namespace owl
