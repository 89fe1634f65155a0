#include "solver/linalg/eigenvalue_bound.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <utility>

#include "solver/blocks/symmetric_gradient.h"
#include "solver/linalg/deflation.h"
#include "solver/linalg/dense.h"
#include "tests/solver/support/reference.h"

namespace wpmm::solver {
namespace {

// Lanczos from a Gaussian start cannot tell this from any rotation of it.
class DiagonalOperator final : public SymmetricOperator {
 public:
  explicit DiagonalOperator(Vector values) : values_(std::move(values)) {}

  Index size() const override { return values_.size(); }
  void Apply(Context& /*context*/, VectorIn x, VectorOut out,
             double keep) const override {
    for (Index i = 0; i < size(); ++i)
      out[i] = keep * out[i] + values_[i] * x[i];
  }
  double ApplyCost() const override { return Real(size()); }
  Matrix ToDense(Context& /*context*/) const override {
    return values_.asDiagonal();
  }
  double FactorCost(Context& /*context*/, double /*rival*/) const override {
    return kInfinity;
  }

 private:
  Vector values_;
};

TEST(EigenvalueBoundTest, FindsOneEigenvalueHiddenJustBelowACluster) {
  for (int seed = 0; seed < 20; ++seed) {
    reference::Random random(seed);
    Vector values(random.Integer(2, 600));
    for (double& value : values) value = std::pow(random.Uniform(0, 1), 4);
    values[0] = -1e-3;
    const DiagonalOperator s(values);
    Context context(1, seed);
    const EigenvalueBound refuted =
        BoundSmallestEigenvalue(context, s, -0.9e-3);
    EXPECT_LE(refuted.lower, values[0]);
    EXPECT_GE(refuted.estimate, values[0] - 1e-12);
    const EigenvalueBound proved = BoundSmallestEigenvalue(context, s, -1.1e-3);
    EXPECT_LE(proved.lower, values[0]);
    EXPECT_GE(proved.lower, -1.1e-3);
  }
}

// The basis is only near the lowest eigenvectors, and may miss the lowest.
TEST(EigenvalueBoundTest, DeflationNeverProvesTooMuch) {
  int proofs = 0;
  for (int seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    Vector values(200);
    for (double& value : values) value = random.Uniform(0.1, 1);
    for (double& value : values.head(4)) value = random.Uniform(-1.2e-3, 1e-3);
    const Matrix near = Matrix::Identity(200, 3 + seed % 2) +
                        std::pow(10, random.Uniform(-6, -2)) *
                            random.Gaussian(200, 3 + seed % 2);
    Context context(1, seed);
    const Matrix basis = ExtendBasis(context, Matrix(200, 0), near);
    const auto bound =
        BoundByDeflation(context, DiagonalOperator(values), basis,
                         values.asDiagonal() * basis, -1e-3);
    if (!bound) continue;
    EXPECT_LE(bound->lower, values.minCoeff());
    proofs += bound->lower >= -1e-3 ? 1 : 0;
  }
  EXPECT_GE(proofs, 20);
}

TEST(EigenvalueBoundTest, MultiplesOfTheIdentity) {
  Context context;
  for (const double value : {0.0, 3e-20, -2e20}) {
    const EigenvalueBound bound = BoundSmallestEigenvalue(
        context, DiagonalOperator(Vector::Constant(300, value)),
        value - 1e-6 * std::abs(value));
    EXPECT_LE(bound.lower, value);
    EXPECT_GE(bound.lower, value - 1e-6 * std::abs(value));
  }
}

// A path's adjacency matrix has the least eigenvalue -2 cos(pi / (n + 1)), with
// others so near it that a factorisation is the cheaper proof.
TEST(EigenvalueBoundTest, FactorisationDecidesANarrowMargin) {
  constexpr Index kSize = 3000;
  std::vector<int64_t> cells;
  for (Index i = 0; i + 1 < kSize; ++i) cells.push_back(i * kSize + i + 1);
  const Layout layout = Layout::Symmetric(kSize, cells);
  Vector view = Vector::Zero(layout.size());
  for (const int64_t cell : cells)
    view[layout.Locate(cell).position] = std::numbers::sqrt2;
  Context context;
  SymmetricGradient s(layout, {});
  s.Set(context, view);
  const double least = -2 * std::cos(std::numbers::pi / (kSize + 1));
  EXPECT_EQ(BoundSmallestEigenvalue(context, s, least - 1e-9).lower,
            least - 1e-9);
  EXPECT_LE(BoundSmallestEigenvalue(context, s, least + 1e-9).lower, least);
}

}  // namespace
}  // namespace wpmm::solver
