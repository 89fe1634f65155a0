#include <gtest/gtest.h>

#include <algorithm>

#include "solver/problems/families.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// The misfit, scaled to a spectral norm of `nuclear`, is a dual point.
TEST(AlternatingFitsTest, ClosesAnIndependentGapWhereNoiseMakesTheRankHigh) {
  constexpr Index kRows = 420;
  constexpr Index kColumns = 300;
  for (const double unit : {1e-25, 1.0, 1e25}) {
    SCOPED_TRACE(unit);
    reference::Random random(4);
    const Matrix full = unit * (reference::Times(random.Gaussian(kRows, 3),
                                                 random.Gaussian(3, kColumns)) +
                                random.Gaussian(kRows, kColumns));
    CellValues observed;
    for (Index cell = 0; cell < full.size(); ++cell) {
      if (random.Uniform(0, 1) < 0.12) observed.cells.push_back(cell);
    }
    observed.values = Flat(full)(observed.cells);
    const double nuclear = 10 * unit;
    const Options options{.tolerance = unit == 1 ? 1e-8 : 1e-4, .threads = 2};
    const Solution solution =
        Solved(MatrixRecovery({kRows, kColumns}, observed, nuclear, 0, options),
               options);
    ASSERT_EQ(solution.status, SolveStatus::kOptimal);
    EXPECT_GT(solution.rank, 25);

    const Vector misfit =
        observed.values - Cells(solution.arrays)(observed.cells);
    Matrix spread = Matrix::Zero(kRows, kColumns);
    Flat(spread)(observed.cells) = misfit;
    const Vector dual =
        misfit / std::max(reference::SingularValues(spread)[0] / nuclear, 1.0);
    const double objective = misfit.squaredNorm() / 2 +
                             nuclear * solution.arrays.at("s").values.sum();
    EXPECT_NEAR(solution.objective, objective, 1e-10 * objective);
    EXPECT_NEAR(dual.dot(observed.values) - dual.squaredNorm() / 2, objective,
                options.tolerance * objective);
  }
}

}  // namespace
}  // namespace wpmm::solver
