// Structure hidden in the matrices of a program. Neither function changes what
// a point or its multipliers mean, so they need no undo.

#ifndef WPMM_SOLVER_PRESOLVE_LOW_RANK_DATA_H_
#define WPMM_SOLVER_PRESOLVE_LOW_RANK_DATA_H_

#include <vector>

#include "solver/presolve/program.h"

namespace wpmm::solver {

// Tidies the program. On the way it rewrites dense rank-one matrices, such as
// all ones, as outer products, and small outer products as entries.
void FactorRankOneData(Program& program);

// A constraint sum_j w_j a_j' X a_j = 0, with weights of one sign, says that
// X a_j = 0. No multiplier enforces that in finite time, so X is confined to
// the subspace instead (facial reduction). Takes these outer products out of
// the data, and returns them cone by cone.
std::vector<std::vector<OuterProduct>> ExtractKernels(Program& program);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PRESOLVE_LOW_RANK_DATA_H_
