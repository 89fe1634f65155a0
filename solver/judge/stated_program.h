// Measures an answer against a program as it was before presolve.

#ifndef WPMM_SOLVER_JUDGE_STATED_PROGRAM_H_
#define WPMM_SOLVER_JUDGE_STATED_PROGRAM_H_

#include "absl/functional/function_ref.h"
#include "solver/model/measures.h"
#include "solver/presolve/program.h"

namespace wpmm::solver {

// The sizes that rows have in the equilibrated problem. Few answers need them,
// so they are found on first use.
class EquilibratedSizes {
 public:
  // `scales` gives what equilibrates each row. `forced` is the side that keeps
  // each from zero, or else 0.
  double Of(Index row, const Vector& forced,
            absl::FunctionRef<Vector()> scales);

 private:
  Vector sizes_;
};

class StatedProgram {
 public:
  explicit StatedProgram(Program program);

  // The constraints are numbered from the first after the fits.
  Measures Measure(Context& context, const Answer& answer) const;

 private:
  Program program_;
  Vector forced_;
  mutable EquilibratedSizes equilibrated_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_JUDGE_STATED_PROGRAM_H_
