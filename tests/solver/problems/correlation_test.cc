#include "solver/problems/correlation.h"

#include <gtest/gtest.h>

#include <cmath>

#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// With every correlation r, the eigenvalues are 1 - r and 1 + (n - 1) r.
TEST(NearestCorrelationTest, EqualCellsStopWhereAnEigenvalueMeetsTheFloor) {
  for (const Index n : {2, 5, 80}) {
    for (const double floor : {0.0, 1e-8, 0.3}) {
      SCOPED_TRACE(testing::Message() << n << " rows, floor " << floor);
      Matrix target = Matrix::Constant(n, n, -1.5);
      target.diagonal().setOnes();
      const Solution solution = Solved(
          NearestCorrelation({.target = target, .min_eigenvalue = floor}, {}));
      const double move = 1.5 + (floor - 1) / Real(n - 1);
      EXPECT_TRUE(IsCertified(solution, Real(n * (n - 1)) * move * move / 2));
      const Matrix x = solution.arrays.at("x").AsMatrix();
      EXPECT_EQ(x, Matrix(x.transpose()));
      EXPECT_EQ(Vector(x.diagonal()), Vector::Ones(n));
      EXPECT_GE(reference::Eigenvalues(x)[n - 1], floor > 0 ? floor : -1e-13);
    }
  }
}

// Two correlations of r hold the third to at least 2 r^2 - 1.
TEST(NearestCorrelationTest, FixedCellsAreExactAndTheWeightedOneGivesWay) {
  const Solution solution = Solved(NearestCorrelation(
      {.target = Matrix{{1, 0.9, -0.3}, {0.9, 1, 0.9}, {-0.3, 0.9, 1}},
       .weights = Matrix::Constant(3, 3, 4),
       .fixed = {{0, 1, 0.9}, {1, 2, 0.9}}},
      {}));
  EXPECT_TRUE(IsCertified(solution, 4 * 0.92 * 0.92));
  const Matrix x = solution.arrays.at("x").AsMatrix();
  EXPECT_EQ(x(1, 0), 0.9);
  EXPECT_EQ(x(1, 2), 0.9);
  const Array& moved = solution.arrays.at(kMovedCells);
  ASSERT_EQ(moved.shape, (Shape{1, 4}));
  EXPECT_EQ(moved.values, (Vector{{0, 2, -0.3, x(0, 2)}}));
}

TEST(NearestCorrelationTest, FixedCellsThatLeaveNoMatrixAreInfeasible) {
  for (const Index n : {3, 120}) {
    const auto status = [n](double third, double floor) {
      return Solved(NearestCorrelation(
                        {.target = Matrix::Identity(n, n),
                         .fixed = {{0, 1, 0.9}, {0, 2, third}, {1, 2, 0.9}},
                         .min_eigenvalue = floor},
                        {}))
          .status;
    };
    EXPECT_EQ(status(0.6, 0), SolveStatus::kInfeasible);
    EXPECT_EQ(status(0.64, 0), SolveStatus::kOptimal);
    EXPECT_EQ(status(0.9, 0.11), SolveStatus::kInfeasible);
    EXPECT_EQ(status(0.9, 0.09), SolveStatus::kOptimal);
  }
}

}  // namespace
}  // namespace wpmm::solver
