// A problem, ready to solve: the model that the engine iterates on, what its
// builder knows about it, and the way back to the user's terms. The builders in
// solver/problems make one; a solve uses it up.

#ifndef WPMM_SOLVER_MODEL_PROBLEM_H_
#define WPMM_SOLVER_MODEL_PROBLEM_H_

#include <functional>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "solver/model/arrays.h"
#include "solver/model/knowledge.h"
#include "solver/model/measures.h"
#include "solver/model/model.h"
#include "solver/model/solution.h"

namespace wpmm::solver {

struct Problem;

// What the model's arrays stand for.
enum class Meaning {
  kPoint,
  kRay,         // x is a direction along which the objective falls.
  kSeparation,  // The multipliers are a proof of infeasibility.
};

// Where a family speaks to its users in other terms than the model's.
class Translation {
 public:
  virtual ~Translation() = default;

  virtual absl::Status FromUser(Context& /*context*/,
                                Arrays& /*warm_start*/) const {
    return absl::OkStatus();
  }
  // Completes the solution of `point`, before ToUser.
  virtual void Finish(Context& /*context*/, const Problem& /*problem*/,
                      const Point& /*point*/, Solution& /*solution*/) const {}
  virtual void ToUser(Context& /*context*/, const Point& /*point*/,
                      Meaning /*meaning*/, Arrays& /*arrays*/) const {}
  // Measures the user's arrays against the problem as it was stated, where
  // presolve has changed it. `slack` is left out.
  virtual std::optional<Measures> Restate(Context& /*context*/,
                                          const Arrays& /*arrays*/) const {
    return std::nullopt;
  }
};

struct Problem : Model {
  Knowledge known;
  std::unique_ptr<Translation> translation = std::make_unique<Translation>();

  // Set where the model is the dual of the user's problem, and then builds that
  // without its objective. The user's point is the model's multipliers, the
  // user's minimum is minus the model's, and a ray and a separation change
  // places.
  std::function<absl::StatusOr<Problem>()> mirror;
  // Whether the user's objective is constant, for a mirrored problem.
  bool mirror_is_flat = false;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_MODEL_PROBLEM_H_
