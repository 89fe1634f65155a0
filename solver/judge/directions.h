// Certificates that a problem has no solution. Each must hold row by row, to
// nine digits of that row's own terms: it is then exact for data that differ
// from the user's by no more than that, cell by cell.

#ifndef WPMM_SOLVER_JUDGE_DIRECTIONS_H_
#define WPMM_SOLVER_JUDGE_DIRECTIONS_H_

#include <optional>

#include "solver/linalg/context.h"
#include "solver/model/problem.h"

namespace wpmm::solver {

// Multipliers d with min_x <A'd, x> > max_y <d, y> over the domains, if
// `direction` gives some.
std::optional<Multipliers> Separate(Context& context, const Problem& problem,
                                    const Point& point, Multipliers direction);

// Whether x lies far enough out for FindRay to be worth a try.
bool MayShowRay(const Problem& problem, const Point& point);

// The view of a direction along which the constraints keep holding and the
// objective falls, if x lies along one. The block must hold x.
std::optional<Vector> FindRay(Context& context, const Problem& problem,
                              const Point& point);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_JUDGE_DIRECTIONS_H_
