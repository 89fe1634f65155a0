// Constraints that each fix one cell of a semidefinite matrix, and between them
// its whole diagonal.

#ifndef WPMM_SOLVER_REFINE_PINNED_CELLS_H_
#define WPMM_SOLVER_REFINE_PINNED_CELLS_H_

#include <vector>

#include "solver/linalg/sparse.h"
#include "solver/model/layout.h"

namespace wpmm::solver {

// coefficient * X[row, column] = coefficient * value, with row <= column.
struct PinnedCell {
  // The cells of X that it stands for.
  double count() const { return row == column ? 1 : 2; }

  Index row, column;
  double coefficient, value;
};

// One for each row of lower <= A x <= upper. None unless all are of this kind,
// on different cells, and the diagonal is positive.
std::vector<PinnedCell> FindPinnedCells(const Layout& layout, const Sparse& a,
                                        VectorIn lower, VectorIn upper);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_PINNED_CELLS_H_
