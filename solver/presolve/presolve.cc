#include "solver/presolve/presolve.h"

#include <utility>

namespace wpmm::solver {

Steps Presolve(Context& context, Program& program) {
  // Each fixed scalar can uncover more, but long chains of them are rare.
  constexpr int kMostRounds = 8;
  Steps steps;
  const auto take = [&](std::unique_ptr<Step> step) {
    context.Poll();
    if (step == nullptr) return false;
    steps.push_back(std::move(step));
    return true;
  };
  for (int round = 0; round < kMostRounds; ++round) {
    take(BoundByRows(program));
    if (!take(DropFixedScalars(program))) break;
  }
  take(AbsorbSlacks(program));
  take(DropRedundantRows(program));
  take(JoinParallelRows(program));
  take(CentreOnIntercept(program));
  take(Equilibrate(context, program));
  take(Centre(context, program));
  return steps;
}

}  // namespace wpmm::solver
