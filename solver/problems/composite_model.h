// A composite as the engine's model, with no presolve: the choice of how x is
// held and what its view is.

#ifndef WPMM_SOLVER_PROBLEMS_COMPOSITE_MODEL_H_
#define WPMM_SOLVER_PROBLEMS_COMPOSITE_MODEL_H_

#include "solver/problems/composite.h"

namespace wpmm::solver {

Shape ImageShape(const AnyMap& any, const Shape& x);

// Checks that the parts fit together, and prepares each oracle.
absl::Status PrepareComposite(Composite& composite, const Options& options);
Problem ModelOfPrepared(Composite composite, const Options& options);

// Both.
absl::StatusOr<Problem> ModelOfComposite(Composite composite,
                                         const Options& options);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_COMPOSITE_MODEL_H_
