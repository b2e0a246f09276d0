#ifndef OWL_RULE_SCALE_JUDGE_H
#define OWL_RULE_SCALE_JUDGE_H

#include "judge.h"

namespace owl {

// The log of the variance, or dispersion, by which a model's squares() are divided.
using LogUnit = double (*)(const Vector& theta);

// For a model whose squared residuals are a scale times a chi-square on one degree
// of freedom. It has `spent` coefficients, and `step` is the interval to which its
// residuals are rounded, or 0.
std::unique_ptr<Judge> scale_judge(Model& model, LogUnit log_unit, Index spent, double step);

}  // namespace owl

#endif
