// Linear predictors and their weighted least squares.
#include "owl/design/fixed_effects.cpp"
#include "owl/design/mixed_equations.cpp"
#include "owl/design/mixed_scores.cpp"
#include "owl/design/subsets.cpp"
