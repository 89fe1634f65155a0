// A method's point as the user gets it.

#ifndef WPMM_SOLVER_ENGINE_ANSWER_H_
#define WPMM_SOLVER_ENGINE_ANSWER_H_

#include <optional>

#include "solver/engine/method.h"
#include "solver/judge/judge.h"
#include "solver/model/solution.h"

namespace wpmm::solver {

// A point in the user's terms, and what is known of it.
struct Finding {
  // The arrays, the rank and what the family adds. The rest is for the judge.
  Solution solution;
  // On the user's problem, as a minimum and before `objective_scale`.
  Evidence evidence;
};

// What the user sees is the objective of a Finding times this.
inline double ShownScale(const Problem& problem) {
  return problem.mirror ? -problem.objective_scale : problem.objective_scale;
}

Index RankOf(const Problem& problem);

// The method's point, in the form of a warm start.
Arrays Snapshot(Context& context, const Problem& problem, Method& method);

// Restores a point that the block holds, with these multipliers, and measures
// it against the problem as stated. `evidence` is on the model, and `status`
// what that is expected to earn. A ray is given as the point's view.
Finding Restore(Context& context, const Problem& problem, const Point& point,
                const Multipliers& multipliers, const Evidence& evidence,
                SolveStatus status, double least_terms);

// Gives the finding its status and figures. It must be one that the judge does
// not leave open.
Solution Conclude(Finding finding, const Options& options, double scale);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_ANSWER_H_
