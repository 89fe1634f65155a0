// Moves that make multipliers dual feasible, which bounds and separations
// share.

#ifndef WPMM_SOLVER_JUDGE_MULTIPLIERS_H_
#define WPMM_SOLVER_JUDGE_MULTIPLIERS_H_

#include <vector>

#include "solver/model/model.h"

namespace wpmm::solver {

// Moves each w_i into the domain of R_i*, and returns the conjugates there.
Vector EnterDomains(Context& context, const Model& model, Multipliers& w);

// The terms of one kind that can take over any part of x's dual residual, since
// their maps only reorder cells. Bounded sets can do so at no cost in
// feasibility.
std::vector<size_t> Anchors(const Model& model, Oracle::Kind kind);

// Changes the anchors' multipliers so that A'w grows by `change`. Updates their
// `conjugates`, and returns the scale at which all are finite.
double Absorb(Context& context, const Model& model,
              const std::vector<size_t>& anchors, VectorIn change,
              Multipliers& w, Vector& conjugates);

// For each cell of A'w, the sum of the sizes of its terms.
Vector AdjointSizes(Context& context, const Model& model, const Multipliers& w);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_JUDGE_MULTIPLIERS_H_
