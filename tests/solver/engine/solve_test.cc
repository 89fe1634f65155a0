#include "solver/engine/solve.h"

#include <gmock/gmock.h>

#include <atomic>
#include <cmath>
#include <vector>

#include "solver/problems/maxcut.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

class SolveTest : public testing::Test {
 protected:
  static constexpr Index kVertices = 144;

  Solution Run(const Options& options, Controls controls = {}) const {
    return Solved(MaxCut(kVertices, edges_, options), options,
                  std::move(controls));
  }

  // The figures must be those of the point, whatever ended the solve.
  void ExpectTrueFigures(const Solution& solution) const {
    const Matrix x = CellsAsMatrix(solution.arrays, kVertices);
    double objective = 0;
    for (const auto& [i, j, weight] : edges_) {
      objective += weight * (x(i, i) + x(j, j) - 2 * x(i, j)) / 4;
    }
    EXPECT_NEAR(solution.objective, objective, 1e-9);
    const Vector misses = (x.diagonal().array() - 1).abs();
    const Vector sizes = x.diagonal().cwiseMax(1);
    const Vector shares = misses.cwiseQuotient(sizes);
    EXPECT_NEAR(solution.infeasibility,
                std::max(misses.norm() / sizes.norm(), shares.maxCoeff() / 10),
                1e-9);
  }

  reference::Random random_{1};
  std::vector<Triplet> edges_ = Torus(random_, 12);
};

TEST_F(SolveTest, ReportsEveryIterationWithBoundsThatHold) {
  const double optimum = Run({.tolerance = 1e-9}).objective;
  std::vector<Progress> history;
  const Solution solution = Run(
      {.refine = false}, {.on_progress = [&](const Progress& p, const auto&) {
        history.push_back(p);
      }});
  ASSERT_EQ(std::ssize(history), solution.iterations);
  for (int i = 0; i < solution.iterations; ++i) {
    EXPECT_EQ(history[i].iteration, i + 1);
    EXPECT_GE(history[i].bound.value_or(kInfinity), optimum);
  }
  EXPECT_EQ(history.back().objective, solution.objective);
  EXPECT_TRUE(IsCertified(solution, optimum, true));
}

TEST_F(SolveTest, LimitsLeaveAPointAndItsTrueFigures) {
  const Solution one = Run({.max_iterations = 1, .refine = false});
  EXPECT_EQ(one.status, SolveStatus::kIterationLimit);
  EXPECT_EQ(one.iterations, 1);
  ExpectTrueFigures(one);

  const Solution timed =
      Run({.tolerance = 1e-14, .time_limit_seconds = 0.1, .refine = false});
  EXPECT_EQ(timed.status, SolveStatus::kTimeLimit);
  ExpectTrueFigures(timed);
}

TEST_F(SolveTest, ACancelledSolveResumesFromItsSnapshot) {
  std::atomic<bool> cancel = false;
  Arrays checkpoint;
  const Options options{.refine = false};
  const Solution stopped = Run(
      options, {.cancel = &cancel,
                .on_progress = [&](const Progress& p, const auto& snapshot) {
                  checkpoint = snapshot();
                  cancel = p.iteration == 30;
                }});
  EXPECT_EQ(stopped.status, SolveStatus::kCancelled);
  EXPECT_EQ(stopped.iterations, 30);
  ExpectTrueFigures(stopped);

  const Solution resumed =
      Run(options, {.warm_start = checkpoint, .iterations_done = 30});
  EXPECT_EQ(resumed.status, SolveStatus::kOptimal);
  EXPECT_GT(resumed.iterations, 30);
}

// Requests for memory come from inside the oracle step and the refinement.
TEST_F(SolveTest, CancellingInsideAnIterationKeepsTheWorkDone) {
  int feasible = 0;
  for (int moment = 1; moment <= 6; ++moment) {
    std::atomic<bool> cancel = false;
    int requests = 0;
    const Solution solution =
        Run({.tolerance = 1e-14, .max_iterations = 5},
            {.cancel = &cancel, .reserve_memory = [&](int64_t) {
               cancel = ++requests >= moment;
               return true;
             }});
    ExpectTrueFigures(solution);
    feasible += solution.status == SolveStatus::kCancelled &&
                        solution.iterations == 1 &&
                        solution.infeasibility < 1e-12
                    ? 1
                    : 0;
  }
  EXPECT_GE(feasible, 1);
}

TEST_F(SolveTest, AToleranceOutOfReachStillGivesAGoodBound) {
  const Solution solution = Run({.tolerance = 1e-16, .max_iterations = 30});
  EXPECT_EQ(solution.status, SolveStatus::kIterationLimit);
  EXPECT_LT(solution.gap, 1e-8);
}

TEST_F(SolveTest, AWarmStartFromTheSolutionEndsAtOnce) {
  for (const bool refine : {true, false}) {
    const Solution warm =
        Run({.refine = refine}, {.warm_start = Run({.refine = refine}).arrays});
    EXPECT_EQ(warm.status, SolveStatus::kOptimal);
    EXPECT_LE(warm.iterations, 5);
  }
}

TEST_F(SolveTest, AWarmStartOfAnotherShapeIsAnError) {
  const Arrays other = Solved(MaxCut(5, Cycle(5), {})).arrays;
  EXPECT_THAT(Solve(*MaxCut(kVertices, edges_, {}), {}, {.warm_start = other})
                  .status()
                  .ToString(),
              testing::AllOf(testing::HasSubstr("INVALID_ARGUMENT"),
                             testing::HasSubstr("144")));
}

TEST_F(SolveTest, SweepsAreAnnouncedWithTheirObjective) {
  std::vector<double> curve;
  const Solution solution =
      Run({}, {.on_activity = [&](const Activity& now) {
            if (now.phase == Phase::kSweeping && now.infeasibility == 0)
              curve.push_back(*now.objective);
          }});
  ASSERT_GE(curve.size(), 10);
  EXPECT_LT(curve.front(), 0.99 * solution.objective);
  EXPECT_NEAR(curve.back(), solution.objective, 1e-3 * solution.objective);
}

TEST_F(SolveTest, ABuilderThatGoesOnIsStoppedWithoutAPoint) {
  const std::atomic<bool> cancel = true;
  const absl::StatusOr<Solution> solution = BuildAndSolve(
      [&] {
        const std::vector<Triplet> edges = Torus(random_, 200);
        for (int i = 0; i < 10'000; ++i)
          MaxCut(40'000, edges, {}).IgnoreError();
        return MaxCut(40'000, edges, {});
      },
      {}, {.iterations_done = 3, .cancel = &cancel});
  ASSERT_TRUE(solution.ok());
  EXPECT_EQ(solution->status, SolveStatus::kCancelled);
  EXPECT_EQ(solution->iterations, 3);
  EXPECT_TRUE(solution->arrays.empty());
}

TEST_F(SolveTest, RefusedMemoryLimitsTheRank) {
  const Options options{.refine = false};
  const Solution solution =
      Solved(MaxCut(400, RandomGraph(random_, 400, 8000), options), options,
             {.reserve_memory = [](int64_t) { return false; }});
  EXPECT_EQ(solution.status, SolveStatus::kRankLimited);
  EXPECT_THAT(solution.reason, testing::HasSubstr("memory"));
}

// The factor of such a torus has well over ten entries in a row.
TEST_F(SolveTest, ACertificateReservesItsFactorOrDoesWithout) {
  constexpr Index kSide = 150;
  const std::vector<Triplet> edges = Torus(random_, kSide);
  const auto solve = [&](int64_t limit, int64_t& most) {
    return Solved(MaxCut(kSide * kSide, edges, {}), {},
                  {.reserve_memory = [&](int64_t bytes) {
                    if (bytes <= limit) most = std::max(most, bytes);
                    return bytes <= limit;
                  }});
  };
  int64_t with = 0;
  int64_t without = 0;
  const Solution factored = solve(int64_t{1} << 40, with);
  const Solution iterated = solve(with - 1, without);
  EXPECT_GT(with - without, 8 * 10 * kSide * kSide);
  EXPECT_EQ(iterated.status, SolveStatus::kOptimal);
  EXPECT_EQ(iterated.objective, factored.objective);
}

TEST_F(SolveTest, TheSameSeedAndThreadsGiveTheSameResult) {
  const std::vector<Triplet> edges = Torus(random_, 100);
  const Options options{.tolerance = 1e-3, .threads = 2, .seed = 7};
  const Solution first = Solved(MaxCut(10'000, edges, options), options);
  const Solution second = Solved(MaxCut(10'000, edges, options), options);
  EXPECT_EQ(first.status, SolveStatus::kOptimal);
  EXPECT_EQ(first.bound, second.bound);
  EXPECT_TRUE(first.arrays.at("u").values == second.arrays.at("u").values);
}

}  // namespace
}  // namespace wpmm::solver
