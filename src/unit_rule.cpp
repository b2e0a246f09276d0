// The rule behind eps = "auto".
#include "owl/rule/count_judge.cpp"
#include "owl/rule/judge.cpp"
#include "owl/rule/level.cpp"
#include "owl/rule/misfit_judge.cpp"
#include "owl/rule/rule.cpp"
#include "owl/rule/scale_judge.cpp"
