#ifndef OWL_MODELS_BINARY_JUDGE_H
#define OWL_MODELS_BINARY_JUDGE_H

#include "../rule/judge.h"
#include "glm.h"

namespace owl {

// For labels of 0 and 1. One label says too little to be told from an honest surprise,
// so this judge counts how many more surprises there are than the model expects, and
// cuts where the contamination neighbourhood of that radius does.
std::unique_ptr<Judge> binary_judge(GlmModel& model);

}  // namespace owl

#endif
