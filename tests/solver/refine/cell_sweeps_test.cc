#include <gtest/gtest.h>

#include <cmath>
#include <set>
#include <utility>
#include <vector>

#include "tests/solver/support/programs.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// The oracle alone takes several times as many on each of these problems.
constexpr int kSweptIterations = 12;

// A cycle and some chords, each once.
std::vector<Triplet> SimpleGraph(reference::Random& random, Index n,
                                 Index chords) {
  std::set<std::pair<Index, Index>> pairs;
  std::vector<Triplet> edges = RandomGraph(random, n, chords);
  for (const Triplet& edge : Cycle(n)) edges.push_back(edge);
  std::erase_if(edges, [&](const Triplet& edge) {
    return edge.row == edge.column ||
           !pairs.insert(std::minmax(edge.row, edge.column)).second;
  });
  for (Triplet& edge : edges) edge.value = 1 + std::abs(edge.value);
  return edges;
}

// With X >= `floor` on the edges, each row in a unit of its own.
Sdp BoundedCut(reference::Random& random, Index n, double floor) {
  const std::vector<Triplet> edges = SimpleGraph(random, n, 6 * n);
  Sdp sdp = CutProgram(n, edges, std::ssize(edges));
  for (Index k = n; const Triplet& edge : edges) {
    const double unit = std::pow(10, random.Uniform(-3, 3));
    sdp.blocks[0].data.AddSymmetric(k, n, edge.row, edge.column, unit / 2);
    sdp.lower[k] = unit * floor;
    sdp.upper[k++] = kInfinity;
  }
  return sdp;
}

Sdp Bisection(reference::Random& random, Index n) {
  Sdp sdp = CutProgram(n, SimpleGraph(random, n, n), 1);
  sdp.maximize = false;
  sdp.blocks[0].data.outer_products.push_back({n, 1, Vector::Ones(n)});
  return sdp;
}

TEST(CellSweepsTest, CertificatesHoldOnEachKindOfProgram) {
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    const Index n = random.Integer(220, 300);
    const Sdp sdp = seed % 3 == 0   ? BoundedCut(random, n, -0.5)
                    : seed % 3 == 1 ? LovaszTheta(n, SimpleGraph(random, n, n))
                                    : Bisection(random, n);
    const Options options{.tolerance = seed < 9 ? 1e-4 : 1e-6,
                          .threads = 1 + seed % 2,
                          .seed = static_cast<uint64_t>(seed)};
    const Solution solution =
        Solved(SemidefiniteProgram(sdp, options), options);
    RecomputeCertificate(sdp, solution);
    if (seed < 9) {
      EXPECT_LE(solution.iterations, kSweptIterations);
    }
  }
}

// As a file in SDPA's format has to state them.
TEST(CellSweepsTest, TakesInequalitiesThatAreStatedWithSlacks) {
  constexpr Index kSize = 240;
  reference::Random random(8);
  const Sdp plain = BoundedCut(random, kSize, -0.5);
  Sdp sdp = plain;
  const Index slacks = sdp.lower.size() - kSize;
  sdp.upper = sdp.lower;
  sdp.blocks.push_back({.cone = Sdp::Cone::kNonnegative, .size = slacks});
  for (Index k = 0; k < slacks; ++k)
    sdp.blocks[1].data.entries.push_back({kSize + k, k, -2});
  const Solution solution = Solved(SemidefiniteProgram(sdp, {}));
  EXPECT_LE(solution.iterations, kSweptIterations);
  EXPECT_TRUE(IsCertified(
      solution, Solved(SemidefiniteProgram(plain, {})).objective, true));

  const Vector x = Cells(solution.arrays, "_0");
  const Vector slack = Cells(solution.arrays, "_1");
  for (const auto& [row, cell, value] : sdp.blocks[0].data.entries) {
    if (row < kSize || row >= kSize + slacks) continue;
    const double unit = -2 * sdp.lower[row];
    EXPECT_NEAR(2 * slack[row - kSize] / unit, std::max(x[cell] + 0.5, 0.0),
                1e-9);
  }
  EXPECT_EQ(
      Solved(SemidefiniteProgram(sdp, {}), {}, {.warm_start = solution.arrays})
          .iterations,
      0);
}

// These have about twice the rank that the sweeps start with.
TEST(CellSweepsTest, WidensUntilADenserGraphTakesShape) {
  for (int seed = 0; seed < 2; ++seed) {
    reference::Random random(seed);
    const Sdp sdp = LovaszTheta(280, SimpleGraph(random, 280, 2600));
    const Solution solution = Solved(SemidefiniteProgram(sdp, {}));
    RecomputeCertificate(sdp, solution);
    EXPECT_GT(solution.rank, 24);
    EXPECT_LE(solution.iterations, kSweptIterations);
  }
}

// Enough cells of a low-rank matrix determine it, and so its nuclear norm.
TEST(CellSweepsTest, CompletesALowRankMatrixInAnyUnit) {
  constexpr Index kSide = 120;
  for (const double unit : {1e-20, 1.0, 1e20}) {
    reference::Random random(3);
    const Matrix full = unit * reference::Times(random.Gaussian(kSide, 2),
                                                random.Gaussian(2, kSide));
    std::vector<Index> seen;
    for (Index cell = 0; cell < full.size(); ++cell) {
      if (random.Uniform(0, 1) < 0.35) seen.push_back(cell);
    }
    Sdp sdp = OneBlock(2 * kSide, Flat(full)(seen), false);
    CellMap& data = sdp.blocks[0].data;
    for (Index k = 0; k < std::ssize(seen); ++k)
      data.AddSymmetric(k, 2 * kSide, seen[k] / kSide, kSide + seen[k] % kSide,
                        0.5);
    for (Index i = 0; i < 2 * kSide; ++i)
      data.AddSymmetric(std::ssize(seen), 2 * kSide, i, i, 0.5);
    const Solution solution = Solved(SemidefiniteProgram(sdp, {}));
    EXPECT_TRUE(IsCertified(solution, reference::SingularValues(full).sum()));
    EXPECT_LE(solution.iterations, kSweptIterations);
  }
}

TEST(CellSweepsTest, GoesOnFromALooserSolution) {
  reference::Random random(5);
  for (const Sdp& sdp : {BoundedCut(random, 240, -0.5), Bisection(random, 240),
                         LovaszTheta(240, SimpleGraph(random, 240, 240))}) {
    const Options loose{.tolerance = 1e-2};
    const Arrays start = Solved(SemidefiniteProgram(sdp, loose), loose).arrays;
    const Solution solution =
        Solved(SemidefiniteProgram(sdp, {}), {}, {.warm_start = start});
    RecomputeCertificate(sdp, solution);
    EXPECT_LE(solution.iterations, kSweptIterations);
  }
}

// Three unit vectors cannot all meet at a cosine below -1/2.
TEST(CellSweepsTest, LeavesAnInfeasibleProgramToTheOracle) {
  constexpr Index kSize = 150;
  Sdp sdp = CutProgram(kSize, Cycle(kSize), 3);
  for (Index k = 0; k < 3; ++k) {
    sdp.blocks[0].data.AddSymmetric(kSize + k, kSize, k, (k + 1) % 3, 0.5);
    sdp.lower[kSize + k] = sdp.upper[kSize + k] = -0.6;
  }
  EXPECT_EQ(Solved(SemidefiniteProgram(sdp, {})).status,
            SolveStatus::kInfeasible);
}

TEST(CellSweepsTest, KeepsToARankCap) {
  reference::Random random(6);
  const Options options{.max_iterations = 300, .max_rank = 5};
  const Solution solution = Solved(
      SemidefiniteProgram(BoundedCut(random, 200, -0.5), options), options);
  EXPECT_LE(solution.rank, 5);
  EXPECT_NE(solution.status, SolveStatus::kOptimal);
}

}  // namespace
}  // namespace wpmm::solver
