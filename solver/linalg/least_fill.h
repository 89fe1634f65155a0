// An elimination order that always takes the node which adds the fewest edges.
// Its cliques are a little smaller than those of least degree, which matters
// where the work grows with their sixth power.

#ifndef WPMM_SOLVER_LINALG_LEAST_FILL_H_
#define WPMM_SOLVER_LINALG_LEAST_FILL_H_

#include <cstdint>
#include <vector>

#include "solver/linalg/sparse.h"

namespace wpmm::solver {

// Reads the lower triangle, and takes a bit for each pair of nodes. Each node's
// edges count for more or less, at random, by up to the share `whim`.
std::vector<int32_t> LeastFillOrder(Context& context, const Pattern& graph,
                                    double whim = 0);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_LEAST_FILL_H_
