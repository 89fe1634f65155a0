// Runs one method on one of the paper's problems, and prints the paper's
// measures at about forty iterations: the iteration, the processor seconds
// spent solving, the objective, the distance from feasibility, and the recovery
// error.

#include <cmath>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <string>
#include <utility>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "solver/engine/solve.h"
#include "solver/oracles/bounded_sets.h"
#include "solver/problems/families.h"
#include "solver/problems/maxcut.h"

ABSL_FLAG(std::string, graph, "", "A Gset file, for Max-Cut");
ABSL_FLAG(std::string, covariance, "",
          "Else: a size, then the true and the observed matrix");
ABSL_FLAG(std::string, method, "default", "default, last, mean, const or decr");
ABSL_FLAG(double, penalty, 1, "rho, or CGAL's rho_0");
ABSL_FLAG(int, rank, 1, "The rank of the paper's oracle");
ABSL_FLAG(int, iterations, 2000, "T");

namespace wpmm::solver {
namespace {

struct Figures {
  double objective, distance, recovery;
};
using Measure = std::function<Figures(const Progress&, const Vector& x)>;

Options ChosenOptions() {
  const std::string method = absl::GetFlag(FLAGS_method);
  Options options{.max_iterations = absl::GetFlag(FLAGS_iterations)};
  if (method == "default") return options;
  options.tolerance = 1e-14;  // The paper runs a fixed number of iterations.
  if (method == "last" || method == "mean") {
    options.method = MethodKind::kPaper;
    options.max_rank = absl::GetFlag(FLAGS_rank);
  } else {
    options.method = MethodKind::kCgal;
  }
  options.paper = {.penalty = absl::GetFlag(FLAGS_penalty),
                   .dual_step = 0.2,
                   .line_search = true,
                   .mean = method == "mean",
                   .oracle_tolerance = 0.01};
  options.cgal = {.penalty = absl::GetFlag(FLAGS_penalty),
                  .decreasing = method == "decr"};
  return options;
}

double ProcessorSeconds() {
  return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

absl::Status Trace(absl::StatusOr<Problem> problem, const Options& options,
                   const Measure& measure) {
  if (!problem.ok()) return problem.status();
  double origin = ProcessorSeconds();
  Progress last;
  int printed = 0;
  const auto print = [&](const std::function<Arrays()>& snapshot) {
    const double now = ProcessorSeconds();
    Context context;
    const Figures figures = measure(last, ReadCells(context, snapshot(), ""));
    std::printf("%d %.4f %.10g %.6g %.6g\n", last.iteration, now - origin,
                figures.objective, figures.distance, figures.recovery);
    printed = last.iteration;
    origin += ProcessorSeconds() - now;
  };
  const auto solution = Solve(
      *std::move(problem), options,
      {.on_progress = [&](const Progress& progress, const auto& snapshot) {
        last = progress;
        if (last.iteration > 1.2 * printed ||
            last.iteration == options.max_iterations)
          print(snapshot);
      }});
  if (solution.ok() && printed < last.iteration)
    print([&] { return solution->arrays; });
  return solution.status();
}

absl::Status TraceMaxCut(std::ifstream in, const Options& options) {
  Index n = 0, count = 0;
  in >> n >> count;
  std::vector<Triplet> edges(count);
  for (Triplet& edge : edges) {
    in >> edge.row >> edge.column >> edge.value;
    --edge.row, --edge.column;
  }
  if (!in) return absl::InvalidArgumentError("cannot read the graph");
  return Trace(
      MaxCut(n, edges, options), options,
      [&](const Progress& progress, const Vector& x) {
        return Figures{
            progress.objective,
            (AsMatrix(x.data(), n, n).diagonal().array() - 1).matrix().norm(),
            0};
      });
}

absl::Status TraceCovariance(std::ifstream in, const Options& options) {
  Index n = 0;
  in >> n;
  Vector truth(n * n), observed(n * n);
  for (double& cell : truth) in >> cell;
  for (double& cell : observed) in >> cell;
  if (!in) return absl::InvalidArgumentError("cannot read the matrices");
  const double radius = truth.lpNorm<1>();
  L1Ball ball(radius);
  if (absl::Status status = ball.Prepare({n, n}, options); !status.ok())
    return status;
  return Trace(Covariance(n, observed, AsMatrix(truth.data(), n, n).trace(),
                          radius, options),
               options, [&](const Progress& progress, const Vector& x) {
                 Context context;
                 Vector nearest(x.size());
                 ball.Project(context, x, nearest);
                 return Figures{
                     progress.objective / observed.squaredNorm(),
                     (x - nearest).norm(),
                     (x - truth).squaredNorm() / (2 * truth.squaredNorm())};
               });
}

}  // namespace
}  // namespace wpmm::solver

int main(int argc, char** argv) {
  absl::ParseCommandLine(argc, argv);
  const wpmm::solver::Options options = wpmm::solver::ChosenOptions();
  const std::string graph = absl::GetFlag(FLAGS_graph);
  const absl::Status status =
      graph.empty()
          ? wpmm::solver::TraceCovariance(
                std::ifstream(absl::GetFlag(FLAGS_covariance)), options)
          : wpmm::solver::TraceMaxCut(std::ifstream(graph), options);
  if (!status.ok()) std::fprintf(stderr, "%s\n", status.ToString().c_str());
  return status.ok() ? 0 : 1;
}
