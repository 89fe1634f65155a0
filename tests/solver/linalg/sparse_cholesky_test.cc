#include "solver/linalg/sparse_cholesky.h"

#include <gtest/gtest.h>

#include <vector>

#include "tests/solver/support/reference.h"

namespace wpmm::solver {
namespace {

// Symmetric, with about `degree` cells in a row beside its diagonal of zeros.
Matrix ScatteredCells(reference::Random& random, Index n, Index degree) {
  Matrix a = Matrix::Zero(n, n);
  for (Index k = 0; k < n * degree / 2; ++k) {
    const Index i = random.Integer(0, n - 1);
    const Index j = random.Integer(0, n - 1);
    if (i != j) a(i, j) = a(j, i) = random.Uniform(-1, 1);
  }
  return a;
}

Sparse WithWholeDiagonal(const Matrix& a) {
  std::vector<Triplet> cells;
  for (Index i = 0; i < a.rows(); ++i) {
    for (Index j = 0; j < a.cols(); ++j) {
      if (i == j || a(i, j) != 0) cells.push_back({i, j, a(i, j)});
    }
  }
  return Sparse::FromTriplets(a.rows(), a.cols(), cells);
}

TEST(SparseCholeskyTest, SucceedsJustBelowTheLeastEigenvalue) {
  reference::Random random(1);
  Context context(2);
  for (const Index n : {1, 7, 300}) {
    for (const Index degree : {1, 4, 40}) {
      const Matrix a = ScatteredCells(random, n, degree);
      const double least = reference::Eigenvalues(a).minCoeff();
      const Sparse sparse = WithWholeDiagonal(a);
      SparseCholesky cholesky(sparse.pattern);
      EXPECT_FALSE(cholesky.Factor(context, sparse.values, least + 1e-8));
      EXPECT_TRUE(cholesky.Factor(context, sparse.values, least - 1e-8));
    }
  }
}

TEST(SparseCholeskyTest, SolvesForAnyNumberOfColumns) {
  reference::Random random(3);
  Context context;
  Matrix a = ScatteredCells(random, 200, 5);
  a.diagonal() = 1 + a.cwiseAbs().rowwise().sum().array();
  const Sparse sparse = WithWholeDiagonal(a);
  SparseCholesky cholesky(sparse.pattern);
  ASSERT_TRUE(cholesky.Factor(context, sparse.values, 0));
  for (Index columns = 1; columns < 12; ++columns) {
    const Matrix planted = random.Gaussian(200, columns);
    Matrix x = reference::Times(a, planted);
    cholesky.SolveColumns(x);
    EXPECT_LT(reference::Distance(x, planted), 1e-10);
  }
}

// Finds a planted solution of a quasi-definite system.
void ExpectSolves(reference::Random& random, const Matrix& a,
                  const std::vector<bool>& negative) {
  Context context;
  const Sparse sparse = WithWholeDiagonal(a);
  SparseCholesky cholesky(sparse.pattern, negative);
  ASSERT_TRUE(cholesky.Factor(context, sparse.values, 0));
  const Vector planted = random.Gaussian(a.rows());
  Vector x = reference::Times(a, planted);
  cholesky.Solve(x);
  EXPECT_LT(reference::Distance(x, planted), 1e-10);
}

TEST(SparseCholeskyTest, SolvesQuasiDefiniteSystems) {
  reference::Random random(2);
  for (const Index n : {2, 30, 400}) {
    for (const Index degree : {2, 6, 30}) {
      Matrix a = ScatteredCells(random, n, degree);
      std::vector<bool> negative(n);
      for (Index i = 0; i < n; ++i) {
        negative[i] = random.Integer(0, 2) == 0;
        a(i, i) = (negative[i] ? -1 : 1) * (1 + a.row(i).cwiseAbs().sum());
      }
      ExpectSolves(random, a, negative);
    }
  }
}

// Each of many rows, of either sign, meets most of a few dense columns.
TEST(SparseCholeskyTest, SolvesTheSystemOfARegression) {
  constexpr Index kColumns = 24, kOrder = 230;
  reference::Random random(4);
  Matrix a = Matrix::Zero(kOrder, kOrder);
  std::vector<bool> negative(kOrder);
  for (Index i = kColumns; i < kOrder; ++i) {
    negative[i] = random.Integer(0, 2) > 0;
    for (Index j = 0; j < kColumns; ++j)
      a(i, j) = a(j, i) = random.Integer(0, 9) > 0 ? random.Uniform(-1, 1) : 0;
  }
  for (Index i = 0; i < kOrder; ++i)
    a(i, i) = (negative[i] ? -1 : 1) * (1 + a.row(i).cwiseAbs().sum());
  ExpectSolves(random, a, negative);
}

}  // namespace
}  // namespace wpmm::solver
