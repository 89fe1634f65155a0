#include "solver/linalg/decompositions.h"

#include <gtest/gtest.h>

#include <atomic>
#include <cmath>

#include "solver/linalg/dense.h"
#include "solver/linalg/partial_eigen.h"
#include "solver/linalg/signed_cholesky.h"
#include "tests/solver/support/reference.h"

namespace wpmm::solver {
namespace {

using reference::Assemble;
using reference::Distance;
using reference::Times;

double DistanceFromOrthonormal(const Matrix& q) {
  return Distance(Times(Matrix(q.transpose()), q),
                  Matrix(Matrix::Identity(q.cols(), q.cols())));
}

TEST(DenseTest, ProductsOfEveryShapeOnTwoThreads) {
  reference::Random random(1);
  Context context(2);
  for (const auto& [m, k, n] : {std::array<Index, 3>{300, 60, 90},
                                {20, 5000, 30},
                                {30, 70, 900},
                                {4, 0, 3}}) {
    const Matrix a = random.Gaussian(m, k);
    const Matrix b = random.Gaussian(k, n);
    const Matrix at = a.transpose();
    const Matrix expected = Times(a, b);
    EXPECT_LT(Distance(Product(context, a, b), expected), 1e-9);
    EXPECT_LT(Distance(Product(context, at, b, Transpose::kLeft), expected),
              1e-9);
    EXPECT_LT(
        Distance(Product(context, a, Matrix(b.transpose()), Transpose::kRight),
                 expected),
        1e-9);
    EXPECT_LT(Distance(Gram(context, a, Transpose::kRight), Times(a, at)),
              1e-9);
    EXPECT_LT(Distance(Gram(context, at, Transpose::kLeft), Times(a, at)),
              1e-9);
  }
}

TEST(DenseTest, ExtendBasisKeepsSmallDirectionsAndDropsRepeatedOnes) {
  reference::Random random(2);
  Context context;
  const Matrix basis = random.Orthonormal(50, 5);
  Matrix columns = Times(basis, random.Gaussian(5, 4));
  columns.col(1) += 1e-7 * random.Gaussian(50);
  columns.col(2) = columns.col(3) = random.Gaussian(50);
  const Matrix all =
      SideBySide(context, basis, ExtendBasis(context, basis, columns));
  EXPECT_EQ(all.cols(), 7);
  EXPECT_LT(DistanceFromOrthonormal(all), 1e-10);
  EXPECT_LT(
      Distance(Times(all, Times(Matrix(all.transpose()), columns)), columns),
      1e-10);
}

TEST(DenseTest, CholeskySucceedsJustBelowTheLeastEigenvalue) {
  reference::Random random(7);
  for (const Index n : {1, 128, 129, 450}) {
    const Matrix a = random.Symmetric(n);
    const double least = reference::Eigenvalues(a).minCoeff();
    for (const int threads : {1, 3}) {
      Context context(threads);
      for (const double margin : {1e-8, -1e-8}) {
        Matrix shifted = a;
        shifted.diagonal().array() += margin - least;
        EXPECT_EQ(FactorDefinite(context, shifted), margin > 0);
      }
    }
  }
}

TEST(DecompositionsTest, EigenpairsRebuildTheMatrix) {
  reference::Random random(3);
  Context context(2);
  for (const Index n : {1, 2, 37, 560}) {
    const Matrix a = random.Symmetric(n);
    const SymmetricEigen eigen(context, a);
    const Matrix vectors = eigen.Vectors(n);
    EXPECT_TRUE(std::is_sorted(eigen.values().begin(), eigen.values().end(),
                               std::greater<>()));
    EXPECT_LT(DistanceFromOrthonormal(vectors), 1e-11);
    EXPECT_LT(Distance(Assemble(vectors, eigen.values(), vectors), a), 1e-9);
  }
}

TEST(DecompositionsTest, SingularValuesOverTenOrdersOfMagnitude) {
  reference::Random random(4);
  Context context;
  for (const auto& [rows, columns] :
       {std::pair(12, 20), {90, 140}, {140, 90}}) {
    for (const double orders : {1.0, 10.0}) {
      Vector values(std::min(rows, columns));
      for (Index i = 0; i < values.size(); ++i) {
        values[i] = std::pow(10, -orders * Real(i) / Real(values.size()));
      }
      const Matrix a = Assemble(random.Orthonormal(rows, values.size()), values,
                                random.Orthonormal(columns, values.size()));
      const Svd svd(context, a, 0);
      const Factors top = svd.Top(values.size());
      EXPECT_LT(Distance(svd.values(), values), 1e-12);
      EXPECT_LT(Distance(Assemble(top.u, top.s, top.v), a), 1e-12);
    }
  }
}

TEST(DecompositionsTest, LeadingPairsAgreeWithAFullDecomposition) {
  reference::Random random(5);
  Context context;
  const Matrix a = random.Symmetric(90);
  const Factors pairs = TopEigenpairs(context, a, 4, 1e-10);
  EXPECT_LT(Distance(pairs.s, Vector(reference::Eigenvalues(a).head(4))), 1e-8);
  EXPECT_LT(Distance(Times(a, pairs.u), Matrix(pairs.u * pairs.s.asDiagonal())),
            1e-7);
  const Matrix b = random.Gaussian(70, 110);
  const Factors triplets = TopSingularTriplets(context, b, 3, 1e-10);
  EXPECT_LT(Distance(triplets.s, Vector(reference::SingularValues(b).head(3))),
            1e-8);
}

TEST(DecompositionsTest, CancellationReachesInsideAnEigensolve) {
  reference::Random random(6);
  const Matrix a = random.Symmetric(600);
  const std::atomic<bool> cancel = true;
  Context context;
  context.StopOn(&cancel, kInfinity);
  EXPECT_THROW(SymmetricEigen(context, a), Interruption);
  EXPECT_THROW(TopEigenpairs(context, a, 3, 1e-10), Interruption);
}

}  // namespace
}  // namespace wpmm::solver
