#include "solver/problems/sdp.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "solver/problems/maxcut.h"
#include "tests/solver/support/programs.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

TEST(SdpTest, ThetaOfAnOddCycle) {
  for (const Index n : {5, 101}) {
    const double cosine = std::cos(std::numbers::pi / Real(n));
    const Solution solution =
        Solved(SemidefiniteProgram(LovaszTheta(n, Cycle(n)), {}));
    EXPECT_TRUE(IsCertified(solution, Real(n) * cosine / (1 + cosine), true));
    EXPECT_THAT(solution.dimacs_errors,
                testing::AllOf(testing::SizeIs(6),
                               testing::Each(testing::DoubleNear(0, 2e-4))));
  }
}

TEST(SdpTest, ThetaMultipliersAreDualFeasible) {
  for (int seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    const Index n = 70 + 20 * seed;
    std::vector<Triplet> edges =
        RandomGraph(random, n, n * (2 + 3 * (seed % 3)));
    std::erase_if(edges,
                  [](const Triplet& edge) { return edge.row == edge.column; });
    const Options options{.max_iterations = 5000};
    const Solution solution =
        Solved(SemidefiniteProgram(LovaszTheta(n, edges), options), options);
    ASSERT_EQ(solution.status, SolveStatus::kOptimal);
    const Vector& y = solution.arrays.at("dual").values;
    Matrix slack = y[0] * Matrix::Identity(n, n) - Matrix::Ones(n, n);
    for (Index k = 1; k < y.size(); ++k) {
      slack(edges[k - 1].row, edges[k - 1].column) += y[k];
      slack(edges[k - 1].column, edges[k - 1].row) += y[k];
    }
    EXPECT_GE(reference::Eigenvalues(slack).minCoeff(), -1e-9);
    EXPECT_NEAR(solution.bound.value_or(0), y[0], 1e-9);
    EXPECT_NEAR(CellsAsMatrix(solution.arrays, n).sum(), y[0], 1e-4 * y[0]);
  }
}

TEST(SdpTest, RecognisesAMaxCut) {
  reference::Random random(1);
  const std::vector<Triplet> edges = Torus(random, 20);
  const Options tight{.tolerance = 1e-9};
  const Solution solution =
      Solved(SemidefiniteProgram(CutProgram(400, edges), {}));
  EXPECT_TRUE(IsCertified(
      solution, Solved(MaxCut(400, edges, tight), tight).objective, true));
  EXPECT_LE(solution.iterations, 5);
}

// <J, X> = 0 leaves no interior point. The cycle's second eigenvector attains
// the eigenvalue bound on bisections.
TEST(SdpTest, BisectionOfACycle) {
  constexpr Index kSize = 30;
  Sdp sdp = CutProgram(kSize, Cycle(kSize), 1);
  sdp.maximize = false;
  for (Index cell = 0; cell < kSize * kSize; ++cell) {
    sdp.blocks[0].data.entries.push_back({kSize, cell, 1});
  }
  EXPECT_TRUE(
      IsCertified(Solved(SemidefiniteProgram(sdp, {})),
                  kSize * (1 - std::cos(2 * std::numbers::pi / kSize)) / 2));
}

// Builds C from a complementary pair (X, Z) and multipliers, so that the
// optimum is known, over semidefinite, nonnegative and free blocks with
// inequalities.
std::pair<Sdp, double> PlantedProgram(reference::Random& random, bool bounded) {
  const Index rows = random.Integer(3, 8);
  Vector y = random.Gaussian(rows);
  y[1] = std::abs(y[1]);  // An active lower bound.
  y[2] = 0;               // A slack one.
  Sdp sdp;
  Vector sides = Vector::Zero(rows);
  for (const Sdp::Cone cone :
       {Sdp::Cone::kSemidefinite, Sdp::Cone::kNonnegative,
        bounded ? Sdp::Cone::kSemidefinite : Sdp::Cone::kFree}) {
    const bool matrix = cone == Sdp::Cone::kSemidefinite;
    const Index n = cone == Sdp::Cone::kFree ? 1 : random.Integer(2, 6);
    const auto cells = [&](const Matrix& a) -> Vector {
      return matrix ? Vector(Flat(a)) : Vector(a.diagonal());
    };
    const Matrix basis =
        matrix ? random.Orthonormal(n, n) : Matrix(Matrix::Identity(n, n));
    const Vector first = Vector::Unit(n, 0);
    const Vector x = cells(reference::Assemble(basis, first, basis));
    Vector cost =
        cells(reference::Assemble(basis, Vector::Ones(n) - first, basis));
    Sdp::Block block{cone, n, {.rows = rows + 1}};
    for (Index i = 0; i <= rows; ++i) {
      const Vector a =
          i == rows ? cost
                    : cells(i == 0 && bounded ? Matrix(Matrix::Identity(n, n))
                                              : random.Symmetric(n));
      for (Index k = 0; k < a.size(); ++k)
        block.data.entries.push_back({i, k, a[k]});
      if (i == rows) break;
      cost += y[i] * a;
      sides[i] += a.dot(x);
    }
    sdp.blocks.push_back(std::move(block));
  }
  sdp.lower = sdp.upper = sides;
  sdp.upper[1] = kInfinity;
  sdp.lower[2] -= 1;
  sdp.upper[2] += 2;
  return {sdp, y.dot(sides)};
}

TEST(SdpTest, PlantedProgramsOverSeveralCones) {
  for (int seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    const bool bounded = seed % 2 == 0;
    const auto [sdp, optimum] = PlantedProgram(random, bounded);
    const Solution solution = Solved(SemidefiniteProgram(sdp, {}));
    if (bounded || solution.bound) {
      EXPECT_TRUE(IsCertified(solution, optimum));
    } else {
      EXPECT_EQ(solution.status, SolveStatus::kConverged);
      EXPECT_NEAR(solution.objective, optimum, 1e-4 * std::abs(optimum));
    }
  }
}

// The least trace of [[A, M], [M', B]] is twice the nuclear norm of M. No
// constraint bounds that trace, but the objective does.
TEST(SdpTest, ADefiniteCostGivesABound) {
  reference::Random random(2);
  for (const Index side : {3, 70}) {
    const Matrix m =
        reference::Times(random.Gaussian(side, 2), random.Gaussian(2, side));
    const Index n = 2 * side;
    Sdp sdp = OneBlock(n, 2 * Flat(m), false);
    CellMap& data = sdp.blocks[0].data;
    for (Index k = 0; k < m.size(); ++k)
      data.AddSymmetric(k, n, k / side, side + k % side, 1);
    // Weights of 4 and 1/4 on the two halves leave the optimum as it is.
    for (Index i = 0; i < n; ++i)
      data.AddSymmetric(m.size(), n, i, i, i < side ? 4 : 0.25);
    EXPECT_TRUE(IsCertified(Solved(SemidefiniteProgram(sdp, {})),
                            2 * reference::SingularValues(m).sum()));
  }
}

TEST(SdpTest, InfeasibleAndUnbounded) {
  // X00 = X11 = 1 and X01 = 2.
  Sdp infeasible = OneBlock(2, Eigen::Vector3d(1, 1, 4), false);
  infeasible.blocks[0].data.entries = {
      {0, 0, 1}, {1, 3, 1}, {2, 1, 1}, {2, 2, 1}, {3, 0, 1}};
  EXPECT_EQ(Solved(SemidefiniteProgram(infeasible, {})).status,
            SolveStatus::kInfeasible);
  // max X11 with X00 = 1, and then with X00 = -1.
  Sdp open = OneBlock(2, Vector::Ones(1), true);
  open.blocks[0].data.entries = {{0, 0, 1}, {1, 3, 1}};
  const Solution ray = Solved(SemidefiniteProgram(open, {}));
  EXPECT_EQ(ray.status, SolveStatus::kUnbounded);
  // The direction leaves X00 as it is.
  EXPECT_THAT(Cells(ray.arrays), testing::ElementsAre(0, 0, 0, testing::Gt(0)));
  open.lower = open.upper = -Vector::Ones(1);
  EXPECT_EQ(Solved(SemidefiniteProgram(open, {})).status,
            SolveStatus::kInfeasible);
}

// max tr X with a'Xa <= 1 for a = (1, 1) and a = (1, 1 + d). With A their
// matrix, X = A^-1 Y A^-T for a Y whose cells are 1 and -1.
TEST(SdpTest, NearlyParallelOuterProductsLeaveNoRay) {
  for (const double d : {1e-2, 1e-3, 3e-4, 0.0}) {
    Sdp sdp = OneBlock(2, Vector::Ones(2), true);
    sdp.lower.setConstant(-kInfinity);
    sdp.blocks[0].data.entries = {{2, 0, 1}, {2, 3, 1}};
    sdp.blocks[0].data.outer_products = {{0, 1, Eigen::Vector2d(1, 1)},
                                         {1, 1, Eigen::Vector2d(1, 1 + d)}};
    const Solution solution = Solved(SemidefiniteProgram(sdp, {}));
    if (d == 0) {
      EXPECT_EQ(solution.status, SolveStatus::kUnbounded);
    } else {
      EXPECT_TRUE(
          IsCertified(solution, (4 + (2 + d) * (2 + d)) / (d * d), true));
    }
  }
}

// max X01 with X00 + X11 - 2 X01 = 0 and X01 <= 1, at X = 11'.
TEST(SdpTest, ASingularConstraintBoundsNoTrace) {
  for (const double scale : {0.1, 1.0, 3.0, 7.0}) {
    for (const double least : {-kInfinity, 1.0}) {
      Sdp sdp = OneBlock(2, Eigen::Vector2d(0, 1), true);
      sdp.lower[1] = least;
      sdp.blocks[0].data.entries = {
          {0, 0, scale}, {0, 1, -scale}, {0, 2, -scale}, {0, 3, scale},
          {1, 1, 0.5},   {1, 2, 0.5},    {2, 1, 0.5},    {2, 2, 0.5}};
      const Options options{.max_iterations = 3000};
      const Solution solution =
          Solved(SemidefiniteProgram(sdp, options), options);
      EXPECT_NEAR(solution.objective, 1, 1e-2);
      EXPECT_GE(solution.bound.value_or(kInfinity), 1 - 1e-12);
      EXPECT_NE(solution.status, SolveStatus::kInfeasible);
    }
  }
}

// max x with x <= 1 and y <= loose.
TEST(SdpTest, ALooseBoundDoesNotLoosenTheTolerance) {
  for (const double loose : {1e6, 1e12, 1e20}) {
    for (const Sdp::Cone cone :
         {Sdp::Cone::kNonnegative, Sdp::Cone::kSemidefinite}) {
      const Index y = cone == Sdp::Cone::kSemidefinite ? 3 : 1;
      const Sdp sdp{{{cone, 2, {3, {{0, 0, 1}, {1, y, 1}, {2, 0, 1}}}}},
                    Vector::Constant(2, -kInfinity),
                    Eigen::Vector2d(1, loose),
                    true};
      const Options options{.max_iterations = 3000};
      const Solution solution =
          Solved(SemidefiniteProgram(sdp, options), options);
      EXPECT_NEAR(solution.objective, 1, 2e-4);
      EXPECT_GE(solution.bound.value_or(kInfinity), 1 - 1e-12);
    }
  }
}

TEST(SdpTest, RoundingAndSmallRowsAreNoRays) {
  const Options options{.max_iterations = 3000};
  // max <11', X> with <11', X> = 0.
  Sdp confined = OneBlock(3, Vector::Zero(1), true);
  confined.blocks[0].data.outer_products = {{0, 1, Vector::Ones(3)},
                                            {1, 1, Vector::Ones(3)}};
  const Solution zero = Solved(SemidefiniteProgram(confined, options), options);
  EXPECT_NE(zero.status, SolveStatus::kUnbounded);
  EXPECT_NEAR(zero.objective, 0, 1e-9);
  // a' X a = 0 for a whole basis leaves only X = 0.
  for (const Index n : {2, 70}) {
    Sdp point = OneBlock(n, Vector::Zero(n), true);
    const Matrix basis = reference::Random(1).Orthonormal(n, n);
    for (Index i = 0; i < n; ++i)
      point.blocks[0].data.outer_products.push_back({i, 1, basis.col(i)});
    point.blocks[0].data.entries = {{n, 0, 1}};
    EXPECT_TRUE(IsCertified(
        Solved(SemidefiniteProgram(point, options), options), 0, true));
  }
  // max x with 1e-9 x <= 1 and y = 1.
  const Sdp small{
      {{Sdp::Cone::kFree, 2, {3, {{0, 0, 1e-9}, {1, 1, 1}, {2, 0, 1}}}}},
      Eigen::Vector2d(-kInfinity, 1),
      Vector::Ones(2),
      true};
  EXPECT_NEAR(Solved(SemidefiniteProgram(small, options), options).objective,
              1e9, 2e5);
}

// min t with [[t, 1], [1, x]] semidefinite.
TEST(SdpTest, AnUnattainedInfimumIsNeitherOfThose) {
  Sdp sdp = OneBlock(2, Vector::Constant(1, 2), false);
  sdp.blocks[0].data.entries = {{0, 1, 1}, {0, 2, 1}, {1, 0, 1}};
  const Options options{.max_iterations = 20'000};
  const Solution solution = Solved(SemidefiniteProgram(sdp, options), options);
  EXPECT_THAT(solution.status, testing::AnyOf(SolveStatus::kIterationLimit,
                                              SolveStatus::kConverged));
  EXPECT_NEAR(solution.objective, 0,
              solution.status == SolveStatus::kConverged ? 1e-3 : 0.1);
}

}  // namespace
}  // namespace wpmm::solver
