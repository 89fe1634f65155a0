#include "tests/solver/support/solving.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace wpmm::solver {

Solution Solved(absl::StatusOr<Problem> problem, const Options& options,
                Controls controls) {
  if (!problem.ok()) throw std::runtime_error(problem.status().ToString());
  Options used = options;
#ifdef __SANITIZE_THREAD__
  used.threads = std::max(used.threads, 2);
#endif
  absl::StatusOr<Solution> solution =
      Solve(*std::move(problem), used, std::move(controls));
  if (!solution.ok()) throw std::runtime_error(solution.status().ToString());
  return *std::move(solution);
}

Vector Cells(const Arrays& arrays, const std::string& suffix) {
  if (arrays.contains("x" + suffix)) return arrays.at("x" + suffix).values;
  const std::string right = arrays.contains("v" + suffix) ? "v" : "u";
  return Flat(reference::Assemble(arrays.at("u" + suffix).AsMatrix(),
                                  arrays.at("s" + suffix).values,
                                  arrays.at(right + suffix).AsMatrix()));
}

Matrix CellsAsMatrix(const Arrays& arrays, Index rows,
                     const std::string& suffix) {
  const Vector cells = Cells(arrays, suffix);
  return AsMatrix(cells.data(), rows, cells.size() / rows);
}

testing::AssertionResult IsCertified(const Solution& solution, double optimum,
                                     bool maximum) {
  const double bound = solution.bound.value_or(std::nan(""));
  const double noise = 1e-8 * (std::abs(optimum) + std::abs(bound));
  const double allowed = 2 * solution.options.tolerance * std::abs(optimum);
  if (solution.status == SolveStatus::kOptimal &&
      std::abs(solution.objective - optimum) <= allowed + noise &&
      (maximum ? bound >= optimum - noise : bound <= optimum + noise)) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure()
         << solution.reason << " Objective " << solution.objective << ", bound "
         << bound << ", optimum " << optimum << ", after "
         << solution.iterations << " iterations.";
}

std::vector<Triplet> Cycle(Index n) {
  std::vector<Triplet> edges(n);
  for (Index i = 0; i < n; ++i) edges[i] = {i, (i + 1) % n, 1};
  return edges;
}

std::vector<Triplet> RandomGraph(reference::Random& random, Index n,
                                 Index edges) {
  std::vector<Triplet> graph(edges);
  for (Triplet& edge : graph) {
    edge = {random.Integer(0, n - 1), random.Integer(0, n - 1),
            random.Uniform(-0.5, 2)};
  }
  return graph;
}

std::vector<Triplet> Torus(reference::Random& random, Index side) {
  std::vector<Triplet> edges;
  for (Index i = 0; i < side * side; ++i) {
    for (const Index j :
         {i - i % side + (i + 1) % side, (i + side) % (side * side)}) {
      edges.push_back({i, j, 2 * Real(random.Integer(0, 1)) - 1});
    }
  }
  return edges;
}

}  // namespace wpmm::solver
