// A ResidualShape as saved fits hold it.
#ifndef OWL_BRIDGE_SHAPE_LIST_H
#define OWL_BRIDGE_SHAPE_LIST_H

#include "bridge.h"

inline Rcpp::List describe(const owl::BlendedShape& blended) {
  using Rcpp::Named;
  const owl::ShapeParameters& own = blended.parameters;
  return Rcpp::List::create(Named("location") = as_r_vector(own.location),
                            Named("spread") = as_r_vector(own.spread), Named("skew") = own.skew,
                            Named("tail") = own.tail, Named("cut") = own.cut,
                            Named("share") = blended.share);
}

inline owl::BlendedShape as_blended_shape(const Rcpp::List& list) {
  const owl::Spec entries = as_spec(list);
  return {{entries.table("location").column(), entries.table("spread").column(),
           entries.number("skew"), entries.number("cut"), entries.number("tail")},
          entries.number("share")};
}

// `knots` and `scores` have a column for each covariate.
inline Rcpp::List describe(const owl::ResidualShape& shape) {
  using Rcpp::Named;
  const auto size = static_cast<owl::Index>(shape.scores.size());
  const owl::Pile& pile = shape.pile;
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
      Named("scores") = as_r_matrix(scores),
      Named("pile") = Rcpp::NumericVector::create(
          Named("value") = pile.value, Named("presence") = pile.presence,
          Named("strength") = pile.strength, Named("scale") = pile.scale),
      Named("plain") = describe(shape.blend[0]), Named("skewed") = describe(shape.blend[1]),
      Named("full") = describe(shape.blend[2]));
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
  const auto pile = entries.table("pile").column();
  shape.pile = {pile[0], pile[1], pile[2], pile[3]};
  shape.blend = {as_blended_shape(list["plain"]), as_blended_shape(list["skewed"]),
                 as_blended_shape(list["full"])};
  return shape;
}

#endif
