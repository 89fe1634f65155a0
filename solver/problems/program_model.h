// A presolved program as the engine's model: one box for the scalars, one block
// for all second-order cones, a factored block for each matrix, and one term.

#ifndef WPMM_SOLVER_PROBLEMS_PROGRAM_MODEL_H_
#define WPMM_SOLVER_PROBLEMS_PROGRAM_MODEL_H_

#include <vector>

#include "absl/status/statusor.h"
#include "solver/presolve/program.h"
#include "solver/problems/conic.h"

namespace wpmm::solver {

// A matrix that is confined by the constraints whose data are `kernel`. Their
// rows are the term's.
struct Face {
  ConeBlock block;
  std::vector<OuterProduct> kernel;
};

struct ProgramModel {
  Problem problem;
  std::vector<Face> faces;
  Sparse fits;  // On the view.
  Vector targets;
};

absl::StatusOr<ProgramModel> BuildModel(Program program,
                                        const Options& options);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_PROGRAM_MODEL_H_
