// An elimination order that always takes the node which adds the fewest edges.
// Its cliques are a little smaller than those of least degree, which matters
// where the work grows with their sixth power.

#ifndef WPMM_SOLVER_LINALG_LEAST_FILL_H_
#define WPMM_SOLVER_LINALG_LEAST_FILL_H_

#include <cstdint>
#include <vector>

#include "solver/linalg/sparse.h"

namespace wpmm::solver {

// Reads the lower triangle, and takes a bit for each pair of nodes.
std::vector<int32_t> LeastFillOrder(Context& context, const Pattern& graph);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_LEAST_FILL_H_
