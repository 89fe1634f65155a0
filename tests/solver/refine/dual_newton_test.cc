#include <gtest/gtest.h>

#include <cmath>

#include "solver/problems/correlation.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// With a unit diagonal, any multipliers y give the bound
// (|G|^2 - |(G - diag y)_+|^2) / 2 - sum y.
TEST(DualNewtonTest, MeetsTheDualFunctionOnEitherSideOfTheSpectrum) {
  for (int seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    const Index n = random.Integer(100, 160);
    // From a few negative eigenvalues to a few positive ones that matter.
    Matrix target = 0.06 * std::pow(2, seed) * random.Symmetric(n);
    target.diagonal().setOnes();
    const Options options{.tolerance = seed % 2 == 0 ? 1e-4 : 1e-8};
    const Solution solution =
        Solved(NearestCorrelation({.target = target}, options), options);
    const Matrix x = solution.arrays.at("x").AsMatrix();
    const Vector& y = solution.arrays.at("dual").values;
    const Vector values =
        reference::Eigenvalues(target - Matrix(y.asDiagonal()));
    const double bound =
        (target.squaredNorm() - values.cwiseMax(0).squaredNorm()) / 2 - y.sum();
    EXPECT_TRUE(IsCertified(solution, (x - target).squaredNorm() / 2));
    EXPECT_NEAR(bound, solution.objective,
                options.tolerance * solution.objective);
    EXPECT_GE(reference::Eigenvalues(x)[n - 1], -1e-11);
    EXPECT_LE(solution.iterations, 3);
  }
}

}  // namespace
}  // namespace wpmm::solver
