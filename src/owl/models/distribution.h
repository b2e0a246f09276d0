#ifndef OWL_MODELS_DISTRIBUTION_H
#define OWL_MODELS_DISTRIBUTION_H

#include "../family/distribution.h"
#include "../fit/model.h"

namespace owl {

// One column of identically distributed values. The spec gives `x`; `resolution`,
// the least value of theta's last entry; `step`, the interval to which values are rounded,
// in the units of the scale; and `finite_space`, true for discrete
// values, which have their log frequency subtracted and cannot collapse.
std::unique_ptr<Model> make_distribution_model(const Spec& spec,
                                               std::shared_ptr<const Distribution> distribution);

}  // namespace owl

#endif
