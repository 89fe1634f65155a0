// The sizes that a problem's data suggest, from which the methods take their
// first parameters.

#ifndef WPMM_SOLVER_ENGINE_NATURAL_SCALE_H_
#define WPMM_SOLVER_ENGINE_NATURAL_SCALE_H_

#include "solver/model/problem.h"

namespace wpmm::solver {

// Fills in each term's norm, the smoothness, and the natural length of x.
void FindNaturalScale(Context& context, Problem& problem);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_NATURAL_SCALE_H_
