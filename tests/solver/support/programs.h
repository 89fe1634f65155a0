// Semidefinite programs of one block, and a dense check of their solutions.

#ifndef WPMM_TESTS_SOLVER_SUPPORT_PROGRAMS_H_
#define WPMM_TESTS_SOLVER_SUPPORT_PROGRAMS_H_

#include <vector>

#include "solver/model/solution.h"
#include "solver/problems/sdp.h"

namespace wpmm::solver {

// One semidefinite block of size n under equalities, with no entries yet.
Sdp OneBlock(Index n, const Vector& sides, bool maximize);
// max <J, X> with tr X = 1 and X zero on the edges.
Sdp LovaszTheta(Index n, const std::vector<Triplet>& edges);
// max <L, X> / 4 with a unit diagonal and `more` constraints to come.
Sdp CutProgram(Index n, const std::vector<Triplet>& edges, Index more = 0);

// Expects OPTIMAL, and recomputes from the arrays the objective, each
// constraint, and a bound by weak duality with the point's own trace.
void RecomputeCertificate(const Sdp& sdp, const Solution& solution);

}  // namespace wpmm::solver

#endif  // WPMM_TESTS_SOLVER_SUPPORT_PROGRAMS_H_
