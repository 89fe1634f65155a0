// A semidefinite matrix as a sum of squares.

#ifndef WPMM_SOLVER_LINALG_SQUARE_ROOT_H_
#define WPMM_SOLVER_LINALG_SQUARE_ROOT_H_

#include <optional>

#include "solver/linalg/sparse.h"

namespace wpmm::solver {

// F with F'F = p, for a symmetric p with both triangles. Empty if p, scaled to
// a unit diagonal, is further than rounding from being semidefinite. A variable
// that p joins to no other has a row of F to itself.
std::optional<Sparse> SquareRoot(const Sparse& p);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_SQUARE_ROOT_H_
