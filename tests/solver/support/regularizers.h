// Every regulariser of the solver, each beside its reference.

#ifndef WPMM_TESTS_SOLVER_SUPPORT_REGULARIZERS_H_
#define WPMM_TESTS_SOLVER_SUPPORT_REGULARIZERS_H_

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "solver/model/oracle.h"
#include "tests/solver/support/reference.h"

namespace wpmm::solver {

struct Regularizer {
  std::string name;
  std::function<std::unique_ptr<Oracle>()> make;
  reference::Convex reference;
};

// For a rows x columns array; the semidefinite ones only if it is square.
std::vector<Regularizer> AllRegularizers(reference::Random& random, Index rows,
                                         Index columns);

// Those whose domain holds `inside` in its interior, or else as a fixed value.
std::vector<Regularizer> RegularizersAround(reference::Random& random,
                                            const Matrix& inside);

}  // namespace wpmm::solver

#endif  // WPMM_TESTS_SOLVER_SUPPORT_REGULARIZERS_H_
