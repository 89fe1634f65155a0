#include "solver/problems/maxcut.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <vector>

#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// Checks every claim of a solution from its arrays alone.
void RecomputeCertificate(Index n, const std::vector<Triplet>& edges,
                          const Solution& solution) {
  ASSERT_EQ(solution.status, SolveStatus::kOptimal) << solution.reason;
  const double tolerance = solution.options.tolerance;
  const Matrix x = CellsAsMatrix(solution.arrays, n);
  const Vector& side = solution.arrays.at("side").values;
  const Vector& y = solution.arrays.at("dual").values;
  Matrix slack = y.asDiagonal();  // diag(y) - L / 4
  double objective = 0;
  double cut = 0;
  Vector gains = Vector::Zero(n);
  for (const auto& [i, j, weight] : edges) {
    slack(i, i) -= weight / 4;
    slack(j, j) -= weight / 4;
    slack(i, j) += weight / 4;
    slack(j, i) += weight / 4;
    objective += weight * (x(i, i) + x(j, j) - 2 * x(i, j)) / 4;
    if (side[i] != side[j]) cut += weight;
    if (i != j) gains(std::vector{i, j}).array() += weight * side[i] * side[j];
  }
  const double bound = solution.bound.value_or(0);
  EXPECT_NEAR(solution.objective, objective, 1e-9 * objective);
  EXPECT_LE((x.diagonal().array() - 1).matrix().norm(),
            tolerance * std::sqrt(Real(n)));
  EXPECT_GT(solution.arrays.at("s").values.minCoeff(), 0);
  EXPECT_GE(reference::Eigenvalues(slack).minCoeff(), -1e-12 * y.norm());
  EXPECT_NEAR(y.sum(), bound, 1e-9 * bound);
  EXPECT_LE(std::abs(bound - objective),
            tolerance * std::max(bound, objective));
  EXPECT_EQ(side.cwiseAbs(), Vector::Ones(n));
  EXPECT_NEAR(solution.cut.value_or(0), cut, 1e-9 * cut);
  EXPECT_LE(gains.maxCoeff(), 1e-9 * cut);
}

TEST(MaxCutTest, CertificatesHoldOnRandomGraphs) {
  for (int seed = 0; seed < 24; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    const Index side = random.Integer(3, 18);
    const Index n = side * side;
    const auto edges = seed % 3 == 0
                           ? Torus(random, side)
                           : RandomGraph(random, n, n * random.Integer(1, 12));
    const Options options{.tolerance = seed % 4 == 0 ? 1e-7 : 1e-4,
                          .refine = seed % 4 != 1,
                          .seed = static_cast<uint64_t>(seed)};
    RecomputeCertificate(n, edges, Solved(MaxCut(n, edges, options), options));
  }
}

// Hubs, trees that hang from them, small components and unused numbers, with
// weights over many orders of magnitude.
TEST(MaxCutTest, CertificatesHoldOnUnevenGraphs) {
  for (int seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    const Index n = random.Integer(100, 300);
    const auto vertex = [&] {
      return static_cast<Index>(Real(n) * std::pow(random.Uniform(0, 0.99), 3));
    };
    std::vector<Triplet> edges(n * (1 + seed % 3) * 2 / 3);
    for (Triplet& edge : edges) {
      edge = {vertex(), vertex(), std::exp(random.Uniform(-seed, seed))};
      if (random.Integer(0, 9) == 0) edge.value /= -2;
    }
    const Options options{.threads = 1 + seed % 2};
    RecomputeCertificate(n, edges, Solved(MaxCut(n, edges, options), options));
  }
}

// Large enough to be swept in patches. An even torus of equal weights is
// bipartite, so every edge is cut.
TEST(MaxCutTest, ALargeMeshIsSweptAlikeOnAnyNumberOfThreads) {
  constexpr Index kSide = 200;
  reference::Random random(1);
  std::vector<Triplet> edges = Torus(random, kSide);
  for (Triplet& edge : edges) edge.value = 1;
  std::vector<double> objectives;
  for (const int threads : {1, 2}) {
    const Options options{.tolerance = 1e-3, .threads = threads};
    const Solution solution =
        Solved(MaxCut(kSide * kSide, edges, options), options);
    EXPECT_TRUE(IsCertified(solution, 2 * kSide * kSide, true));
    objectives.push_back(solution.objective);
  }
  EXPECT_NEAR(objectives[0], objectives[1], 1e-9 * objectives[0]);
}

TEST(MaxCutTest, OddCycles) {
  for (const Index n : {3, 5, 301}) {
    const Solution solution = Solved(MaxCut(n, Cycle(n), {}));
    EXPECT_TRUE(IsCertified(
        solution, Real(n) * (1 + std::cos(std::numbers::pi / Real(n))) / 2,
        true));
    EXPECT_EQ(solution.cut, Real(n - 1));
  }
}

TEST(MaxCutTest, NothingToGain) {
  for (const auto& [n, edges] :
       std::vector<std::pair<Index, std::vector<Triplet>>>{
           {1, {}},
           {1, {{0, 0, 3}}},
           {200, {}},
           {3, {{0, 1, -1}, {1, 2, -2}}}}) {
    const Solution solution = Solved(MaxCut(n, edges, {}));
    EXPECT_EQ(solution.status, SolveStatus::kOptimal);
    EXPECT_NEAR(solution.objective, 0, 1e-14);
    EXPECT_EQ(solution.cut, 0);
  }
}

TEST(MaxCutTest, TheScaleOfTheWeightsDoesNotMatter) {
  reference::Random random(1);
  const std::vector<Triplet> edges = RandomGraph(random, 200, 900);
  const Solution plain = Solved(MaxCut(200, edges, {}));
  for (const double scale : {1e-8, 1e8}) {
    std::vector<Triplet> scaled = edges;
    for (Triplet& edge : scaled) edge.value *= scale;
    for (const Arrays& start : {Arrays(), plain.arrays}) {
      const Solution solution =
          Solved(MaxCut(200, scaled, {}), {}, {.warm_start = start});
      RecomputeCertificate(200, scaled, solution);
    }
  }
}

TEST(MaxCutTest, ARankCapGivesATrueStatusAndBound) {
  reference::Random random(2);
  const std::vector<Triplet> edges = RandomGraph(random, 150, 2000);
  const double optimum = Solved(MaxCut(150, edges, {})).objective;
  for (const bool refine : {true, false}) {
    const Options options{.max_rank = 3, .refine = refine};
    const Solution solution = Solved(MaxCut(150, edges, options), options);
    EXPECT_EQ(solution.status, SolveStatus::kRankLimited);
    EXPECT_EQ(solution.rank, 3);
    EXPECT_LT(solution.objective, optimum);
    EXPECT_GT(solution.bound.value_or(0), optimum);
  }
}

}  // namespace
}  // namespace wpmm::solver
