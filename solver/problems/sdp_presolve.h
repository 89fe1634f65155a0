// Structure hidden in the data of an SDP.

#ifndef WPMM_SOLVER_PROBLEMS_SDP_PRESOLVE_H_
#define WPMM_SOLVER_PROBLEMS_SDP_PRESOLVE_H_

#include <vector>

#include "solver/problems/sdp.h"

namespace wpmm::solver {

// Rewrites dense rank-one matrices, such as all ones, as outer products, and
// small outer products as entries.
void FactorRankOneData(Sdp::Block& block);

// A constraint sum_j w_j a_j' X a_j = 0, with weights of one sign, says that
// X a_j = 0. No multiplier enforces that in finite time, so X is confined to
// the subspace instead (facial reduction). Takes these outer products out of
// the data, and returns them block by block.
std::vector<std::vector<OuterProduct>> ExtractKernels(Sdp& sdp);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_SDP_PRESOLVE_H_
