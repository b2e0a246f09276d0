#ifndef OWL_MIXTURE_JUDGE_H
#define OWL_MIXTURE_JUDGE_H

#include "../rule/judge.h"
#include "mixture.h"

namespace owl {

// Judges a row by its misfit to its own component.
std::unique_ptr<Judge> mixture_judge(MixtureModel& model);

}  // namespace owl

#endif
