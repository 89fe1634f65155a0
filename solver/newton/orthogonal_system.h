// The Newton system through a QR factorisation of G A, which loses half as many
// digits as forming A'G'G A. It costs far more, and takes over once that has
// lost them all, as it does where a problem has no interior point.

#ifndef WPMM_SOLVER_NEWTON_ORTHOGONAL_SYSTEM_H_
#define WPMM_SOLVER_NEWTON_ORTHOGONAL_SYSTEM_H_

#include <functional>
#include <memory>

#include "solver/newton/system.h"

namespace wpmm::solver {

// `column` gives G A e_j, of `rows` cells, the first of which are the
// equalities'. `terms` must outlive the system.
std::unique_ptr<NewtonSystem> MakeOrthogonalSystem(
    const SystemTerms& terms, Index rows, std::function<Vector(Index)> column);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_NEWTON_ORTHOGONAL_SYSTEM_H_
