// Shorthand for solving in a test, and for reading the solution.

#ifndef WPMM_TESTS_SOLVER_SUPPORT_SOLVING_H_
#define WPMM_TESTS_SOLVER_SUPPORT_SOLVING_H_

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "solver/engine/solve.h"
#include "solver/linalg/sparse.h"
#include "tests/solver/support/reference.h"

namespace wpmm::solver {

// Throws, and so fails the test, unless there is a solution.
Solution Solved(absl::StatusOr<Problem> problem, const Options& options = {},
                Controls controls = {});

// The point's cells, from either of its forms.
Vector Cells(const Arrays& arrays, const std::string& suffix = "");
Matrix CellsAsMatrix(const Arrays& arrays, Index rows,
                     const std::string& suffix = "");

// OPTIMAL, within twice the tolerance of `optimum`, with a bound on the right
// side of it. `optimum` is known to eight digits.
testing::AssertionResult IsCertified(const Solution& solution, double optimum,
                                     bool maximum = false);

std::vector<Triplet> Cycle(Index n);
std::vector<Triplet> RandomGraph(reference::Random& random, Index n,
                                 Index edges);
// A side x side grid, wrapped around, with weights of +1 and -1.
std::vector<Triplet> Torus(reference::Random& random, Index side);

}  // namespace wpmm::solver

#endif  // WPMM_TESTS_SOLVER_SUPPORT_SOLVING_H_
