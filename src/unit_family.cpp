// The likelihoods.
#include "owl/family/beta.cpp"
#include "owl/family/binomial.cpp"
#include "owl/family/gamma.cpp"
#include "owl/family/geometric.cpp"
#include "owl/family/negbin.cpp"
#include "owl/family/normal.cpp"
#include "owl/family/poisson.cpp"
#include "owl/family/weibull.cpp"
