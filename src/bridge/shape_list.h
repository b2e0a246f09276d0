// A ResidualShape as saved fits hold it.
#ifndef OWL_BRIDGE_SHAPE_LIST_H
#define OWL_BRIDGE_SHAPE_LIST_H

#include "bridge.h"

inline Rcpp::List describe(const owl::ShapeParameters& own) {
  using Rcpp::Named;
  return Rcpp::List::create(Named("location") = as_r_vector(own.location),
                            Named("spread") = as_r_vector(own.spread), Named("skew") = own.skew,
                            Named("cut") = own.cut);
}

inline owl::ShapeParameters as_shape_parameters(const Rcpp::List& list) {
  const owl::Spec entries = as_spec(list);
  return {entries.table("location").column(), entries.table("spread").column(),
          entries.number("skew"), entries.number("cut")};
}

// `knots` and `scores` have a column for each covariate.
inline Rcpp::List describe(const owl::ResidualShape& shape) {
  using Rcpp::Named;
  const auto size = static_cast<owl::Index>(shape.scores.size());
  owl::Vector covariates(size);
  owl::Matrix knots(size > 0 ? shape.scores[0].knots.size() : 0, size);
  owl::Matrix scores(knots.rows(), size);
  for (owl::Index k = 0; k < size; ++k) {
    covariates[k] = static_cast<double>(shape.covariates[k]);
    knots.col(k) = shape.scores[k].knots;
    scores.col(k) = shape.scores[k].scores;
  }
  return Rcpp::List::create(
      Named("theta") = as_r_vector(shape.theta), Named("scale") = as_r_vector(shape.scale),
      Named("covariates") = as_r_vector(covariates), Named("knots") = as_r_matrix(knots),
      Named("scores") = as_r_matrix(scores), Named("pile_value") = shape.pile.value,
      Named("pile_strength") = shape.pile.strength, Named("pile_scale") = shape.pile.scale,
      Named("shaped") = describe(shape.shaped), Named("plain") = describe(shape.plain),
      Named("evidence") = shape.evidence);
}

inline owl::ResidualShape as_shape(const Rcpp::List& list) {
  const owl::Spec entries = as_spec(list);
  owl::ResidualShape shape;
  shape.theta = entries.table("theta").column();
  shape.scale = entries.table("scale").column();
  for (owl::Index k = 0; k < entries.table("covariates").rows(); ++k) {
    shape.covariates.push_back(static_cast<owl::Index>(entries.table("covariates").column()[k]));
    shape.scores.push_back({entries.table("knots").column(k), entries.table("scores").column(k)});
  }
  shape.pile = {entries.number("pile_value"), entries.number("pile_strength"),
                entries.number("pile_scale")};
  shape.shaped = as_shape_parameters(list["shaped"]);
  shape.plain = as_shape_parameters(list["plain"]);
  shape.evidence = entries.number("evidence");
  return shape;
}

#endif
