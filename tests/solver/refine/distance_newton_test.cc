#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "tests/solver/support/programs.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// The most variance of centred points, with each bar's squared length at most
// its value.
Sdp Unfolding(Index n, const std::vector<Triplet>& bars) {
  const Index count = std::ssize(bars);
  Sdp sdp = OneBlock(n, Vector::Zero(count + 1), true);
  CellMap& data = sdp.blocks[0].data;
  for (Index k = 0; const auto& [i, j, square] : bars) {
    data.AddSymmetric(k, n, i, i, 1);
    data.AddSymmetric(k, n, j, j, 1);
    data.AddSymmetric(k, n, i, j, -1);
    sdp.lower[k] = -kInfinity;
    sdp.upper[k++] = square;
  }
  data.outer_products.push_back({count, 1, Vector::Ones(n)});
  for (Index i = 0; i < n; ++i) data.AddSymmetric(count + 1, n, i, i, 1);
  return sdp;
}

// A chain is longest when it is straight. The bars across two links are slack.
TEST(DistanceNewtonTest, PullsAChainStraightInAnyUnit) {
  constexpr Index kSize = 400;
  for (const double unit : {1e-8, 1.0, 1e8}) {
    reference::Random random(1);
    Vector places = Vector::Zero(kSize);
    std::vector<Triplet> bars;
    for (Index i = 1; i < kSize; ++i) {
      places[i] = places[i - 1] + unit * random.Uniform(0.2, 2);
      bars.push_back({i - 1, i, std::pow(places[i] - places[i - 1], 2)});
      if (i > 1)
        bars.push_back({i - 2, i, 2 * std::pow(places[i] - places[i - 2], 2)});
    }
    Sdp sdp = Unfolding(kSize, bars);
    if (unit > 1) sdp.lower[0] = sdp.upper[0];
    const Solution solution = Solved(SemidefiniteProgram(sdp, {}));
    EXPECT_TRUE(IsCertified(
        solution, (places.array() - places.mean()).square().sum(), true));
    EXPECT_EQ(solution.newton_iterations, 0);
    EXPECT_LE(solution.iterations, 40);
  }
}

// With L the Laplacian of the multipliers y, the variance is at most the sum of
// y times the squared lengths, over L's second eigenvalue.
TEST(DistanceNewtonTest, TheBoundHoldsOnABentSheet) {
  constexpr Index kSide = 18;
  constexpr Index kSize = kSide * kSide;
  for (int seed = 0; seed < 3; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    Matrix points = 0.2 * random.Gaussian(kSize, 3);
    std::vector<Triplet> bars;
    for (Index i = 0; i < kSize; ++i) {
      const Index row = i / kSide;
      const double angle = Real(i % kSide) / 4;
      points.row(i) += Eigen::RowVector3d(4 * std::cos(angle),
                                          4 * std::sin(angle), Real(row));
      for (const Index j : {i - 1, i - kSide, i - kSide - 1}) {
        if (j >= 0 && j % kSide <= i % kSide)
          bars.push_back({j, i, (points.row(i) - points.row(j)).squaredNorm()});
      }
    }
    const Solution solution =
        Solved(SemidefiniteProgram(Unfolding(kSize, bars), {}));
    ASSERT_EQ(solution.status, SolveStatus::kOptimal);
    const Matrix x = CellsAsMatrix(solution.arrays, kSize);
    const Vector& y = solution.arrays.at("dual").values;
    Matrix laplacian = Matrix::Zero(kSize, kSize);
    double worth = 0;
    for (Index k = 0; const auto& [i, j, square] : bars) {
      ASSERT_GE(y[k], 0);
      ASSERT_LE(x(i, i) + x(j, j) - 2 * x(i, j), 1.01 * square);
      laplacian(std::vector{i, j}, std::vector{i, j}) +=
          y[k] * Matrix{{1, -1}, {-1, 1}};
      worth += y[k++] * square;
    }
    const double bound = worth / reference::Eigenvalues(laplacian)[kSize - 2];
    EXPECT_LE(bound, (1 + 1e-9) * solution.bound.value_or(0));
    EXPECT_NEAR(x.trace(), bound, 1e-4 * bound);
  }
}

}  // namespace
}  // namespace wpmm::solver
