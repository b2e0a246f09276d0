// Standard errors and tests: the rule's equations, degrees of freedom, and resamples.
#include "owl/inference/augmented_rows.cpp"
#include "owl/inference/hotelling.cpp"
#include "owl/inference/resample.cpp"
#include "owl/inference/resampled_data.cpp"
#include "owl/inference/rule_equations.cpp"
