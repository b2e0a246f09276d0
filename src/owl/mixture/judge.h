#ifndef OWL_MIXTURE_JUDGE_H
#define OWL_MIXTURE_JUDGE_H

#include "../models/mixture.h"
#include "../rule/judge.h"

namespace owl {

// Judges a row by its misfit to its own component.
std::unique_ptr<Judge> mixture_judge(MixtureModel& model);

}  // namespace owl

#endif
