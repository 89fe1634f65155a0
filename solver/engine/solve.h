// The solver's entry point.

#ifndef WPMM_SOLVER_ENGINE_SOLVE_H_
#define WPMM_SOLVER_ENGINE_SOLVE_H_

#include <atomic>
#include <cstdint>
#include <functional>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "solver/model/arrays.h"
#include "solver/model/options.h"
#include "solver/model/problem.h"
#include "solver/model/solution.h"

namespace wpmm::solver {

// How the caller steers a solve. All of it is optional.
struct Controls {
  // The arrays of an earlier solution, or a point under the same names.
  Arrays warm_start;
  // The work behind the warm start, if counts and limits should go on from it.
  int iterations_done = 0;
  double seconds_done = 0;
  // Once true, the solve ends as cancelled.
  const std::atomic<bool>* cancel = nullptr;
  // Called on the solving thread after each iteration. `snapshot` gives the
  // current point in the form of a warm start, during the call only.
  std::function<void(const Progress&, const std::function<Arrays()>& snapshot)>
      on_progress;
  // Asked whether the factors, or a Newton system, may grow to a total number
  // of bytes.
  std::function<bool(int64_t)> reserve_memory;
  // Called on the solving thread as each phase begins, and after inner steps.
  std::function<void(const Activity&)> on_activity;
  // The part of `seconds_done` that has just gone into building the problem.
  double seconds_building = 0;
};

// `options` are those that the problem was built with. Fails if the method or
// the warm start does not suit the problem, or if memory runs out. A solve
// that is stopped before its first point has its status, and no arrays.
absl::StatusOr<Solution> Solve(Problem problem, const Options& options,
                               Controls controls = {});

// The same for the problem that `build` makes. That counts as time spent, and
// can be stopped too.
absl::StatusOr<Solution> BuildAndSolve(
    absl::FunctionRef<absl::StatusOr<Problem>()> build, const Options& options,
    Controls controls);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_SOLVE_H_
