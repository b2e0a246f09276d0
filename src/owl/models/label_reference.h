#ifndef OWL_MODELS_LABEL_REFERENCE_H
#define OWL_MODELS_LABEL_REFERENCE_H

#include "../rule/reference.h"
#include "dense.h"

namespace owl {

// For binary labels and ordered categories. One improbable label cannot be told from a flipped one.
// So this counts how many more there are than the model expects, and fixes the cut where the
// contamination neighbourhood of that radius has its threshold.
std::shared_ptr<Reference> label_reference(DenseRegression& model);

}  // namespace owl

#endif
