#ifndef OWL_RULE_REFERENCE_BALL_H
#define OWL_RULE_REFERENCE_BALL_H

#include "auto.h"

namespace owl {

// The fit that loses the share `eps` of the mass, from the rows that "auto" ranks worst under the
// scale and the shape in `state`. At that rule's own radius it is that rule's fit.
Solution solve_by_reference(Model& model, const Vector& theta, const RuleState& state, double eps,
                            const Stopping& stopping, const Context& context);

}  // namespace owl

#endif
