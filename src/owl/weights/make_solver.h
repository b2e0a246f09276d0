#ifndef OWL_WEIGHTS_MAKE_SOLVER_H
#define OWL_WEIGHTS_MAKE_SOLVER_H

#include "solver.h"

namespace owl {

// The solver for a kernel, or for an L2 or MMD ball, on the rows of `x`. The spec has `distance`
// and `smooth`, and for a kernel its `type`, `bandwidth`, `tol`, `max_iter`, `free_mean` and
// `rarities`.
std::unique_ptr<WeightSolver> make_solver(const Table& x, const Spec& spec, const Context& context);

}  // namespace owl

#endif
