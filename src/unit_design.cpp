// Linear predictors and their weighted least squares.
#include "owl/design/absorbed.cpp"
#include "owl/design/dense.cpp"
#include "owl/design/fixed_effects.cpp"
#include "owl/design/mixed_scores.cpp"
#include "owl/design/random_effects.cpp"
#include "owl/design/small.cpp"
#include "owl/design/subsets.cpp"
