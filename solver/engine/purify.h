// An interior point is of full rank, and touches no bound. One proximal step
// from it, along the Lagrangian's gradient, leaves exact zeros where the
// solution has them, and moves the rest by about the gap.

#ifndef WPMM_SOLVER_ENGINE_PURIFY_H_
#define WPMM_SOLVER_ENGINE_PURIFY_H_

#include <optional>

#include "absl/functional/function_ref.h"
#include "solver/model/model.h"

namespace wpmm::solver {

// The block holds `point`. Returns its last proposal, if `accept` took one.
std::optional<Point> Purify(Context& context, const Model& model,
                            const Point& point,
                            absl::FunctionRef<bool(const Point&)> accept);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_PURIFY_H_
