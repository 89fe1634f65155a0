// The one loop, for every problem and method.

#ifndef WPMM_SOLVER_ENGINE_LOOP_H_
#define WPMM_SOLVER_ENGINE_LOOP_H_

#include "absl/status/statusor.h"
#include "solver/engine/answer.h"
#include "solver/engine/solve.h"

namespace wpmm::solver {

// The warm start is in the model's terms. The finding's solution has its counts
// and options, and no arrays if the solve was stopped before its first point.
// Fails if the method does not suit the problem.
absl::StatusOr<Finding> RunLoop(Context& context, Problem& problem,
                                const Options& options,
                                const Controls& controls);

// Seconds in which a first point may be found, even if the solve is to stop.
inline constexpr double kStartGrace = 0.7;

// Of a solve that was stopped before it had a point.
Finding StoppedEarly(const Interruption& interruption, const Options& options,
                     const Controls& controls);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_LOOP_H_
