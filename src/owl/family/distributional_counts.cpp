#include "distributional_counts.h"

#include "negbin_row.h"

namespace owl {
namespace {

// Without extra zeros, or without overdispersion, a predictor's estimate is infinite. Beyond this
// bound, about a factor of a million, each row pulls it back with a score of at most kPull. That
// stops it where its effect is negligible, and lets it return if the weights change.
constexpr double kBound = 14;
constexpr double kPull = 1e-7;

// Towards that bound the expected information vanishes faster than the score. A step adds this
// share of the score's own order to it.
constexpr double kStepInformation = 0.02;

// The expected information about log(size), where t = mean / (mean + size), by Fisher's (1941)
// series. Its remainder is taken as geometric.
double size_information(double size, double t, Purpose purpose) {
  const int most_terms = purpose == Purpose::kStep ? 8 : 100;
  constexpr double kNegligible = 1e-3;
  double term = size * t * t / (2 * (size + 1));
  double sum = term;
  double n = 2;
  for (; n < most_terms && term > kNegligible * sum; ++n)
    sum += term *= t * n * n / ((n + 1) * (size + n));
  const double ratio = t * n / (n + size);
  return sum + term * ratio / (1 - ratio);
}

// `effect` is about the share of a row's variance that the predictor accounts for. Where that is
// negligible, as near the bound, the row says nothing of it.
void bound_predictor(int k, double eta, double effect, Purpose purpose, JointTerms& terms) {
  constexpr double kNegligibleEffect = 1e-4;
  const double beyond = eta - std::clamp(eta, -kBound, kBound);
  if (purpose == Purpose::kStep) {
    terms.information[k][k] += kStepInformation * effect;
    if (beyond == 0) return;
    const double length = std::hypot(1.0, beyond);
    terms.peak -= kPull * (length - 1);
    terms.scores[k] -= kPull * beyond / length;
    terms.information[k][k] += kPull / length;
  } else if (effect < kNegligibleEffect &&
             std::abs(terms.scores[k]) < std::sqrt(kNegligibleEffect)) {
    terms.scores[k] = 0;
    for (int j = 0; j < static_cast<int>(terms.scores.size()); ++j) {
      terms.information[std::max(j, k)][std::min(j, k)] = 0;
      terms.hessian[std::max(j, k)][std::min(j, k)] = 0;
    }
  }
}

}  // namespace

double DistributionalCounts::location(double eta) const {
  constexpr double kLeast = -300;
  return std::exp(std::max(eta, kLeast));
}

double DistributionalCounts::zero_chance(const Predictors& eta) const {
  return zeros_ > 0 ? 1 / (1 + std::exp(-eta[zeros_])) : 0;
}

double DistributionalCounts::overdispersion(const Predictors& eta) const {
  return size_ > 0 ? std::max(location(-eta[size_]), 0.01 / NegativeBinomialRow::kLargestSize) : 0;
}

JointTerms DistributionalCounts::count_terms(double y, const Row& row, Purpose purpose) const {
  const double mean = row.mean;
  JointTerms terms;
  if (size_ == 0) {
    terms.half_deviance = poisson_half_deviance(y, mean);
    terms.scores[0] = y - mean;
    terms.information[0][0] = terms.hessian[0][0] = mean;
    return terms;
  }
  const double size = 1 / row.overdispersion;
  const NegativeBinomialRow law(size);
  const double t = mean / (mean + size);
  terms.half_deviance = law.half_deviance(y, mean);
  terms.peak = y > 0 ? law.log_peak(y) : 0;
  terms.scores[0] = (y - mean) * (size / (mean + size));
  terms.scores[size_] = -law.phi_score(y, mean);
  terms.information[0][0] = size * t;
  terms.information[size_][size_] = size_information(size, t, purpose);
  if (purpose == Purpose::kInference) {
    const RowDerivatives own = law.with_phi({terms.scores[0]}, y, 1, mean);
    terms.hessian[0][0] = size * t * ((y + size) / (mean + size));
    terms.hessian[size_][0] = -own.eta_phi;
    terms.hessian[size_][size_] = own.phi_phi;
  }
  return terms;
}

// With `counted` the chance that a zero is no extra one, and g the counts' score at 0, the expected
// information is (1 - chance) * the counts' - chance * counted * g g'.
void DistributionalCounts::add_zeros(double y, const Row& row, double logit,
                                     JointTerms& terms) const {
  const double odds = row.mean * row.overdispersion;
  const double log_zero = size_ > 0 ? -std::log1p(odds) / row.overdispersion : -row.mean;
  Predictors g{-row.mean / (1 + odds)};
  if (size_ > 0) g[size_] = log_zero - g[0];
  const double chance = row.chance;
  const double rest = logit < 0 ? 1 - chance : chance * std::exp(-logit);
  const double counted = 1 / (1 + std::exp(logit - log_zero));
  const double share = y > 0 ? 1 : counted;
  const double doubt = share * (1 - share);
  const double log_rest = logit < 0 ? std::log1p(-chance) : std::log(chance) - logit;
  terms.half_deviance = (y > 0 ? terms.half_deviance : -log_sum(log_zero, logit)) - log_rest;
  const auto mix = [&](int a, int b) {
    terms.information[a][b] = rest * terms.information[a][b] - chance * counted * g[a] * g[b];
    terms.hessian[a][b] = share * terms.hessian[a][b] - doubt * g[a] * g[b];
  };
  const auto add = [&](int a) {
    mix(a, a);
    terms.information[a][a] = std::max(terms.information[a][a], 0.0);
    terms.information[std::max(a, zeros_)][std::min(a, zeros_)] = chance * counted * g[a];
    terms.hessian[std::max(a, zeros_)][std::min(a, zeros_)] = doubt * g[a];
    terms.scores[a] *= share;
  };
  add(0);
  if (size_ > 0) {
    add(size_);
    mix(size_, 0);
  }
  terms.scores[zeros_] = y > 0 ? -chance : rest - counted;
  terms.information[zeros_][zeros_] = chance * std::max(rest - counted, 0.0);
  terms.hessian[zeros_][zeros_] = chance * rest - doubt;
}

JointTerms DistributionalCounts::terms(const Observations& rows, Index row, const Predictors& eta,
                                       Purpose purpose) const {
  const double y = rows.y.column()[row];
  const Row own{location(eta[0]), overdispersion(eta), zero_chance(eta)};
  JointTerms terms = count_terms(y, own, purpose);
  if (zeros_ > 0) {
    add_zeros(y, own, eta[zeros_], terms);
    bound_predictor(zeros_, eta[zeros_], own.chance * (1 - own.chance), purpose, terms);
  }
  if (size_ > 0) {
    const double odds = own.mean * own.overdispersion;
    const double effect = (1 - own.chance) * odds / (1 + odds) / std::max(own.overdispersion, 1.0);
    bound_predictor(size_, eta[size_], effect, purpose, terms);
  }
  return terms;
}

namespace {
const bool kDistributionalCounts =
    Registry<Family>::add<DistributionalCounts>("distributional counts");
}  // namespace

}  // namespace owl
