#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "solver/problems/families.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// Multipliers W within the l1 weight, of spectral norm 1, give the bound
// -<W, M>.
TEST(GramSplittingTest, CertificatesHoldOnTallAndWideDataInAnyUnit) {
  constexpr Index kLong = 1700;
  constexpr Index kShort = 30;
  const double l1 = 1 / std::sqrt(Real(kLong));
  for (int seed = 0; seed < 4; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    Matrix data = reference::Times(random.Gaussian(kLong, 2),
                                   random.Gaussian(2, kShort)) +
                  0.02 * random.Gaussian(kLong, kShort);
    for (double& cell : Flat(data))
      cell += random.Uniform(0, 1) < 0.05 ? 30 : 20;
    data *= std::pow(1e15, seed - 1);
    if (seed % 2 == 1) data.transposeInPlace();
    const Options options{.tolerance = seed == 2 ? 1e-6 : 1e-4,
                          .threads = 1 + seed % 2};
    const Solution solution =
        Solved(RobustPca({data.rows(), data.cols()}, Flat(data), l1, options),
               options);
    const Matrix low = CellsAsMatrix(solution.arrays, data.rows());
    const Vector& w = solution.arrays.at("dual").values;
    const double excess = std::max(reference::SingularValues(AsMatrix(
                                       w.data(), data.rows(), data.cols()))[0],
                                   w.lpNorm<Eigen::Infinity>() / l1);
    const double objective = reference::SingularValues(low).sum() +
                             l1 * Flat(Matrix(data - low)).lpNorm<1>();
    EXPECT_EQ(solution.status, SolveStatus::kOptimal);
    EXPECT_NEAR(solution.objective, objective, 1e-8 * objective);
    EXPECT_NEAR(-w.dot(Flat(data)) / excess, objective,
                options.tolerance * objective);
    if (seed != 2) {
      EXPECT_LE(solution.iterations, 4);
    }
  }
}

}  // namespace
}  // namespace wpmm::solver
