// What can be read off linear constraints lower <= A x <= upper: a good metric
// and, for x in a cone, a bound on its trace and a way to refine it.

#ifndef WPMM_SOLVER_PROBLEMS_CONIC_H_
#define WPMM_SOLVER_PROBLEMS_CONIC_H_

#include <vector>

#include "solver/blocks/psd_block.h"
#include "solver/model/problem.h"

namespace wpmm::solver {

// A part of x: a semidefinite cone with a sparse layout, or a plain vector.
struct ConeBlock {
  PsdBlock* psd = nullptr;
  Index size = 0;         // Rows.
  Index offset = 0;       // In the view.
  bool free = false;      // For a vector: of any sign, rather than nonnegative.
  bool confined = false;  // For a matrix: kept to a face of the cone.
};

// `cone` lists all of x, or is empty if x does not lie in such a cone.
void ExploitStructure(const std::vector<ConeBlock>& cone, Problem& problem);

// The same for an x that is one semidefinite cone with a complete layout.
void ExploitPinnedCells(PsdBlock& block, Problem& problem);

// Moves the first term's multipliers along Knowledge::trace_multipliers until
// their dual objective is the bound, which makes them dual feasible. For an
// optimal solution whose figures are still in the engine's units.
void MakeDualFeasible(Context& context, const Problem& problem,
                      Solution& solution);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_CONIC_H_
