// Solves Max-Cut on the 5-cycle with the solver library alone.

#include <iostream>
#include <utility>
#include <vector>

#include "solver/engine/solve.h"
#include "solver/problems/maxcut.h"

int main() {
  namespace solver = wpmm::solver;
  const std::vector<solver::Triplet> edges = {
      {0, 1, 1.0}, {1, 2, 1.0}, {2, 3, 1.0}, {3, 4, 1.0}, {4, 0, 1.0}};
  const solver::Options options;
  auto problem = solver::MaxCut(5, edges, options);
  const auto solution = problem.ok()
                            ? solver::Solve(*std::move(problem), options)
                            : problem.status();
  if (!solution.ok()) {
    std::cerr << solution.status() << '\n';
    return 1;
  }
  std::cout << "objective " << solution->objective << '\n';
  return solution->status == solver::SolveStatus::kOptimal ? 0 : 1;
}
