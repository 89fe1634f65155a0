// Where the parts of a program's Answer are among its model's arrays.

#ifndef WPMM_SOLVER_PROBLEMS_MODEL_SHAPE_H_
#define WPMM_SOLVER_PROBLEMS_MODEL_SHAPE_H_

#include <string>
#include <vector>

#include "solver/model/arrays.h"
#include "solver/presolve/program.h"

namespace wpmm::solver {

class ModelShape {
 public:
  explicit ModelShape(const Program& program);

  void ToArrays(Answer answer, Arrays& arrays) const;
  // Takes the point and `dual` out of the arrays. The fits' rows are left zero.
  Answer FromArrays(Arrays& arrays) const;

 private:
  std::string Suffix(Index block) const;

  Index scalars_, fits_;
  Index vector_cells_ = 0;
  Index blocks_ = 0;
  std::vector<Program::Cone> cones_;  // Without their data.
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_MODEL_SHAPE_H_
