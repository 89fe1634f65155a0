#include <gtest/gtest.h>

#include <vector>

#include "solver/problems/families.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

Vector RankOneTensor(const std::vector<Vector>& vectors) {
  Vector cells = Vector::Ones(1);
  for (const Vector& next : vectors)
    cells = Vector(Flat(Matrix(cells * next.transpose())));
  return cells;
}

// Orthogonal components shrink one by one, by the weight for each mode. The
// last is above one weight, and still vanishes.
TEST(TuckerStartTest, ShrinksOrthogonalComponentsInOneStep) {
  for (const Shape& shape : {Shape{30, 25, 40}, Shape{12, 15, 11, 14}}) {
    reference::Random random(1);
    const double threshold = 2.0 * Real(std::ssize(shape));
    std::vector<Matrix> bases;
    for (const Index side : shape) bases.push_back(random.Orthonormal(side, 3));
    Vector data = Vector::Zero(CellCount(shape));
    double optimum = 0;
    for (Index r = 0; const double size : {40.0, 11.0, 4.0}) {
      std::vector<Vector> vectors;
      vectors.reserve(bases.size());
      for (const Matrix& basis : bases) vectors.emplace_back(basis.col(r));
      data += size * RankOneTensor(vectors);
      optimum += size > threshold ? threshold * (size - threshold / 2)
                                  : size * size / 2;
      ++r;
    }
    const Solution solution =
        Solved(TensorRecovery(shape, {.values = data}, 2, 0, {}));
    EXPECT_TRUE(IsCertified(solution, optimum));
    EXPECT_EQ(solution.iterations, 1);
  }
}

TEST(TuckerStartTest, AgreesWithTheOracleOnNoisyData) {
  const Shape shape = {28, 32, 25};
  for (int seed = 0; seed < 5; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    Vector data = random.Gaussian(CellCount(shape));
    for (int r = 0; r < 3; ++r)
      data += RankOneTensor(
          {random.Gaussian(28), random.Gaussian(32), random.Gaussian(25)});
    // From well inside the noise to beyond all but the strongest component.
    const double nuclear = 20 + 12 * seed;
    const Options plain{.tolerance = 1e-9, .refine = false};
    const double optimum =
        Solved(TensorRecovery(shape, {.values = data}, nuclear, 0, plain),
               plain)
            .objective;
    EXPECT_TRUE(IsCertified(
        Solved(TensorRecovery(shape, {.values = data}, nuclear, 0, {})),
        optimum));
  }
}

}  // namespace
}  // namespace wpmm::solver
