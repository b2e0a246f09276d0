// A row's surprise, z, is the normal score of its tail probability. Its trust is
//
//   min(1, exp((cut^2 - z^2) / 2))
//
// and its weight is its trust over the mean trust.
#ifndef OWL_RULE_TRUST_H
#define OWL_RULE_TRUST_H

#include <cmath>

#include "../types.h"

namespace owl {

// The cut never falls below this, so the bulk of clean rows always keeps its weight.
constexpr double kLeastCut = 2;

// The first cut: about that of data with a tenth of outliers.
constexpr double kFirstCut = 2.4;

// The mean of f(z) * (1 - trust) over clean rows, which can be surprising in one tail or two.
template <class Function>
double clean_loss(double cut, int tails, const Function& f) {
  constexpr int kNodes = 32;
  const double width = 10 / cut / kNodes;  // the density falls by e^-10 or more
  double sum = 0;
  for (int node = 0; node < kNodes; ++node) {
    const double z = cut + (node + 0.5) * width;
    const double fall = (cut * cut - z * z) / 2;
    sum -= std::exp(fall) * std::expm1(fall) * f(z);
  }
  return tails * sum * width * std::exp(-cut * cut / 2 - kLogRootTwoPi);
}

inline double clean_trust(double cut, int tails) {
  return 1 - clean_loss(cut, tails, [](double) { return 1; });
}

// The share of their mean, 1, that clean values f(z) keep under the weights.
template <class Function>
double shrinkage(double cut, int tails, const Function& f) {
  return (1 - clean_loss(cut, tails, f)) / clean_trust(cut, tails);
}

}  // namespace owl

#endif
