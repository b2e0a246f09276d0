// The estimating equations of "auto" itself, for the stacked sandwich. Its cut and the first entry
// of its scale are lambda, which solves lambda = G(sums over the rows). A shape is taken as given.
#ifndef OWL_INFERENCE_RULE_EQUATIONS_H
#define OWL_INFERENCE_RULE_EQUATIONS_H

#include "../rule/auto.h"

namespace owl {

// Each has a column for each entry of lambda.
struct RuleEquations {
  Matrix terms;          // for each row, dG / d mass
  Matrix square_slopes;  // the derivative of that in the row's squared residual
  Matrix weight_slopes;  // d weight / d lambda
  Matrix jacobian;       // dG / d lambda
};

// By differences, at a fixed point of AutoRule. It is empty if the cut is held.
RuleEquations rule_equations(Model& model, const Vector& theta, const RuleState& state,
                             double least_cut, const Context& context);

}  // namespace owl

#endif
