#include "solver/linalg/sliced_sparse.h"

#include <gtest/gtest.h>

#include "tests/solver/support/reference.h"

namespace wpmm::solver {
namespace {

TEST(SlicedSparseTest, MultipliesAsADenseMatrixDoes) {
  for (int seed = 0; seed < 10; ++seed) {
    reference::Random random(seed);
    const Index n = random.Integer(1, 300);
    Pattern pattern;
    pattern.columns = n;
    for (Index i = 0; i < n; ++i) {
      const double density = random.Uniform(-0.02, i % 50 == 0 ? 1 : 0.1);
      for (int32_t j = 0; j < n; ++j) {
        if (random.Uniform(0, 1) < density) pattern.indices.push_back(j);
      }
      pattern.starts.push_back(pattern.size());
    }
    const Vector values = random.Gaussian(pattern.size());
    Matrix dense = Matrix::Zero(n, n);
    pattern.ForEach(
        [&](Index i, Index j, Index k) { dense(i, j) = values[k]; });
    SlicedSparse sliced(pattern);
    sliced.SetValues(values);
    const Vector x = random.Gaussian(n);
    Vector out = random.Gaussian(n);
    const Vector expected = reference::Times(dense, x) - seed * out;
    Context context(1 + seed % 2);
    sliced.Apply(context, x, out, -seed);
    EXPECT_LE((out - expected).norm(), 1e-12 * expected.norm());
  }
}

}  // namespace
}  // namespace wpmm::solver
