#include "solver/problems/families.h"

#include <gtest/gtest.h>

#include <cmath>
#include <utility>
#include <vector>

#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

Matrix Planted(reference::Random& random, Index rows, Index columns, Index rank,
               double noise) {
  return reference::Times(random.Gaussian(rows, rank),
                          random.Gaussian(rank, columns)) +
         noise * random.Gaussian(rows, columns);
}

reference::DenseProblem DenseDenoising(const Vector& target) {
  return {Matrix::Identity(target.size(), target.size()), target,
          Vector::Zero(target.size())};
}

// Takes every fifth cell out of a denoising problem, and returns the rest.
CellValues Blank(reference::DenseProblem& dense) {
  CellValues observed;
  for (Index cell = 0; cell < dense.target.size(); ++cell) {
    if (cell % 5 != 0) observed.cells.push_back(cell);
    if (cell % 5 == 0) dense.fit(cell, cell) = dense.target[cell] = 0;
  }
  observed.values = dense.target(observed.cells);
  return observed;
}

reference::Convex Nuclear(double weight, Index rows, Index columns) {
  return reference::OfSingularValues(
      reference::L1Norm(weight, Vector::Zero(std::min(rows, columns))), rows);
}

double Optimum(const reference::DenseProblem& problem) {
  return problem.Objective(reference::Minimize(problem));
}

double CovarianceOptimum(const Matrix& m, double trace, double radius) {
  reference::DenseProblem dense = DenseDenoising(Flat(m));
  dense.terms = {
      {dense.fit, reference::OfEigenvalues(
                      reference::CappedSum(kInfinity, trace, true), m.rows())},
      {dense.fit, reference::L1Ball(radius, dense.linear)}};
  return Optimum(dense);
}

TEST(CovarianceTest, AwkwardMatricesAtAnyScaleColdOrWarm) {
  reference::Random random(1);
  for (const Matrix& m :
       {Matrix{{2, 0}, {0, 0}}, Matrix{{96, 12}, {12, -61}}, Matrix{{-3}},
        Matrix(Matrix::Zero(3, 3)), Matrix(5 * Matrix::Identity(4, 4)),
        random.Symmetric(9)}) {
    const double optimum = CovarianceOptimum(m, 1, 1.1);
    const Options options{.max_rank = 50};
    Arrays start;
    for (const double scale : {1.0, 1e-8, 1e8}) {
      SCOPED_TRACE(testing::Message() << m << " times " << scale);
      const auto problem = [&] {
        return Covariance(m.rows(), scale * Flat(m), scale, 1.1 * scale,
                          options);
      };
      const Solution cold = Solved(problem(), options);
      EXPECT_TRUE(IsCertified(cold, scale * scale * optimum));
      const Solution warm =
          Solved(problem(), options, {.warm_start = cold.arrays});
      EXPECT_TRUE(IsCertified(warm, scale * scale * optimum));
      EXPECT_LE(warm.iterations, 5);
      // A start at quite another scale is no worse than a poor guess.
      EXPECT_TRUE(IsCertified(Solved(problem(), options, {.warm_start = start}),
                              scale * scale * optimum));
      start = cold.arrays;
    }
  }
}

TEST(CovarianceTest, ARadiusBelowTheTraceIsInfeasible) {
  reference::Random random(2);
  const Vector m = Flat(random.Symmetric(30));
  EXPECT_EQ(Solved(Covariance(30, m, 5, 4.99, {})).status,
            SolveStatus::kInfeasible);
  EXPECT_EQ(Solved(Covariance(30, m, 5, 5, {})).status, SolveStatus::kOptimal);
}

TEST(CovarianceTest, ARankCapIsReported) {
  reference::Random random(3);
  const Vector m = SampleCovariance(Planted(random, 100, 100, 3, 3));
  const Solution free = Solved(Covariance(100, m, 900, 9000, {}));
  const Options options{.max_rank = 3};
  const Solution capped =
      Solved(Covariance(100, m, 900, 9000, options), options);
  EXPECT_EQ(capped.status, SolveStatus::kRankLimited);
  EXPECT_EQ(capped.rank, 3);
  // Thousands of steps must not wear down the orthogonality of the factor.
  EXPECT_NEAR(CellsAsMatrix(capped.arrays, 100).trace(), 900, 1e-9);
  EXPECT_GT(capped.objective, free.objective);
  EXPECT_LT(capped.bound.value_or(kInfinity), free.objective);
}

TEST(CorrelationTest, MatchesADenseSolver) {
  reference::Random random(4);
  const Vector m = Flat(random.Symmetric(8)) / 2;
  reference::DenseProblem dense = DenseDenoising(m);
  Matrix diagonal = Matrix::Zero(8, 64);
  for (Index i = 0; i < 8; ++i) diagonal(i, 9 * i) = 1;
  dense.terms = {
      {dense.fit, reference::OfEigenvalues(
                      reference::CappedSum(kInfinity, kInfinity, false), 8)},
      {diagonal, reference::Interval(Vector::Ones(8), Vector::Ones(8))}};
  EXPECT_TRUE(IsCertified(Solved(Correlation(8, m, {})), Optimum(dense)));
}

// Large enough for the factored oracle to find the rank by itself.
TEST(MatrixRecoveryTest, DenoisingShrinksTheSingularValues) {
  reference::Random random(5);
  Vector values = Vector::LinSpaced(530, 1, 0);
  values.head(15) = Vector::LinSpaced(15, 30, 3);
  // Reflections hide the diagonal, and cost less than a random rotation.
  Matrix m = Matrix::Zero(530, 600);
  m.diagonal() = values;
  for (int side = 0; side < 2; ++side) {
    const Matrix v = random.Gaussian(m.rows(), 1).normalized();
    m = Matrix((m - 2 * reference::Times(
                            v, reference::Times(Matrix(v.transpose()), m)))
                   .transpose());
  }
  const Vector kept = (values.array() - 2).max(0);
  const Solution solution =
      Solved(MatrixRecovery({530, 600}, {.values = Flat(m)}, 2, 0, {}));
  EXPECT_TRUE(IsCertified(solution,
                          (values - kept).squaredNorm() / 2 + 2 * kept.sum()));
  EXPECT_EQ(solution.rank, 15);
}

TEST(MatrixRecoveryTest, AHugePenaltyGivesRankZero) {
  reference::Random random(6);
  const Vector m = random.Gaussian(80 * 90);
  for (const double l1 : {0.0, 1e6}) {
    const Solution solution =
        Solved(MatrixRecovery({80, 90}, {.values = m}, 1e6, l1, {}));
    EXPECT_TRUE(IsCertified(solution, m.squaredNorm() / 2));
    EXPECT_EQ(solution.rank, 0);
  }
}

// The residual, scaled to a spectral norm of at most the weight, is dual
// feasible.
TEST(MatrixRecoveryTest, SparseCompletionClosesAnIndependentDualityGap) {
  for (int seed = 0; seed < 4; ++seed) {
    reference::Random random(seed);
    const double weight = 1 + 2 * seed;
    const Matrix m = Planted(random, 150, 170, 3, 0.1);
    CellValues observed;
    // The first row is missing as a whole.
    for (Index cell = m.cols(); cell < m.size(); cell += random.Integer(1, 9)) {
      observed.cells.push_back(cell);
    }
    observed.values = Flat(m)(observed.cells);
    const Options options{.tolerance = 1e-7, .refine = seed != 1};
    const Solution solution = Solved(
        MatrixRecovery({150, 170}, observed, weight, 0, options), options);
    const Matrix x = CellsAsMatrix(solution.arrays, 150);
    Matrix residual = Matrix::Zero(150, 170);
    Flat(residual)(observed.cells) = observed.values - Flat(x)(observed.cells);
    const double primal = residual.squaredNorm() / 2 +
                          weight * reference::SingularValues(x).sum();
    residual *=
        weight / std::max(weight, reference::SingularValues(residual)[0]);
    const double dual =
        Flat(residual).dot(Flat(m)) - residual.squaredNorm() / 2;
    EXPECT_TRUE(IsCertified(solution, primal));
    EXPECT_LE(primal - dual, 1e-6 * primal);
    EXPECT_LT(x.row(0).norm(), 1e-12 * x.norm());
  }
}

TEST(MatrixRecoveryTest, GapsAndAnL1PenaltyMatchADenseSolver) {
  reference::Random random(9);
  const Vector m = Flat(Planted(random, 6, 8, 2, 0.3));
  reference::DenseProblem dense = DenseDenoising(m);
  dense.terms = {{dense.fit, reference::L1Norm(0.1, dense.linear)},
                 {dense.fit, Nuclear(0.5, 6, 8)}};
  const CellValues observed = Blank(dense);
  EXPECT_TRUE(IsCertified(
      Solved(MatrixRecovery({6, 8}, observed, 0.5, 0.1, {})), Optimum(dense)));
}

TEST(TensorRecoveryTest, MatchesADenseSolver) {
  reference::Random random(7);
  const Shape shape = {2, 3, 2, 4};
  const Vector m = random.Gaussian(48);
  for (const double l1 : {0.0, 0.2}) {
    for (const bool gaps : {false, true}) {
      reference::DenseProblem dense = DenseDenoising(m);
      dense.terms.push_back({dense.fit, reference::L1Norm(l1, dense.linear)});
      Index stride = 48;
      for (const Index length : shape) {
        stride /= length;
        Matrix unfolding = Matrix::Zero(48, 48);
        std::vector<Index> filled(length, 0);
        for (Index cell = 0; cell < 48; ++cell) {
          const Index row = cell / stride % length;
          unfolding(row * (48 / length) + filled[row]++, cell) = 1;
        }
        dense.terms.push_back({unfolding, Nuclear(0.4, length, 48 / length)});
      }
      const CellValues observed = gaps ? Blank(dense) : CellValues{.values = m};
      const Solution cold =
          Solved(TensorRecovery(shape, observed, 0.4, l1, {}));
      EXPECT_TRUE(IsCertified(cold, Optimum(dense)));
      const Solution warm = Solved(TensorRecovery(shape, observed, 0.4, l1, {}),
                                   {}, {.warm_start = cold.arrays});
      EXPECT_LE(warm.iterations, 5);
      EXPECT_EQ(warm.rank, cold.rank);
    }
  }
}

// Few enough outliers for the planted matrix to be the exact solution.
TEST(RobustPcaTest, RecoversAPlantedMatrix) {
  reference::Random random(8);
  const Matrix planted = Planted(random, 120, 140, 2, 0);
  Vector outliers = Vector::Zero(planted.size());
  for (int i = 0; i < 500; ++i) {
    outliers[random.Integer(0, planted.size() - 1)] = random.Uniform(-10, 10);
  }
  const double l1 = 1 / std::sqrt(140);
  const Solution solution =
      Solved(RobustPca({120, 140}, Flat(planted) + outliers, l1, {}));
  EXPECT_TRUE(IsCertified(solution, reference::SingularValues(planted).sum() +
                                        l1 * outliers.lpNorm<1>()));
  EXPECT_LT(reference::Distance(CellsAsMatrix(solution.arrays, 120), planted),
            1e-3 * planted.norm());
}

TEST(RobustPcaTest, FillsGapsAndLeavesTheOutliers) {
  reference::Random random(9);
  const Matrix planted = Planted(random, 90, 100, 2, 0);
  Vector outliers = Vector::Zero(planted.size());
  Vector cells = Flat(planted);
  for (Index cell = 0; cell < cells.size(); ++cell) {
    const double lot = random.Uniform(0, 1);
    if (lot < 0.03) outliers[cell] = random.Uniform(-10, 10);
    cells[cell] += lot > 0.9 ? std::nan("") : outliers[cell];
  }
  const Solution solution = Solved(RobustPca({90, 100}, cells, 0.1, {}));
  EXPECT_TRUE(IsCertified(solution, reference::SingularValues(planted).sum() +
                                        0.1 * outliers.lpNorm<1>()));
  EXPECT_LT(reference::Distance(CellsAsMatrix(solution.arrays, 90), planted),
            1e-3 * planted.norm());
  EXPECT_LT(reference::Distance(SparsePart(cells, solution.arrays), outliers),
            1e-3 * planted.norm());
}

}  // namespace
}  // namespace wpmm::solver
