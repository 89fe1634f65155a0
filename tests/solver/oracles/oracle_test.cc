#include <gtest/gtest.h>

#include "solver/oracles/spectral_oracle.h"
#include "tests/solver/support/regularizers.h"

namespace wpmm::solver {
namespace {

using reference::Distance;

// Calls check(regularizer, its prepared oracle, a random point) on many shapes.
template <typename Check>
void ForEachOracle(Check check) {
  for (int seed = 0; seed < 30; ++seed) {
    reference::Random random(seed);
    const Index rows = random.Integer(1, 5);
    const Index columns = seed % 2 == 0 ? rows : random.Integer(1, 5);
    for (const Regularizer& regularizer :
         AllRegularizers(random, rows, columns)) {
      SCOPED_TRACE(testing::Message() << regularizer.name << ", seed " << seed);
      const std::unique_ptr<Oracle> oracle = regularizer.make();
      ASSERT_TRUE(oracle->Prepare({rows, columns}, {}).ok());
      check(regularizer.reference, *oracle,
            Vector(random.Uniform(0.1, 3) * random.Gaussian(rows * columns)));
    }
  }
}

TEST(OracleTest, ProxMatchesTheReference) {
  Context context;
  ForEachOracle(
      [&](const reference::Convex& r, Oracle& oracle, const Vector& point) {
        Vector out(point.size());
        const Vector expected = r.prox(point, 0.7);
        if (oracle.IsExact()) {
          EXPECT_NEAR(oracle.Prox(context, point, 0.7, out), r.value(expected),
                      1e-9);
        } else {
          oracle.Project(context, point, out);
        }
        EXPECT_LT(Distance(out, expected), 1e-7);
        EXPECT_NEAR(oracle.Value(context, point), r.value(point), 1e-9);
      });
}

// At z = prox(p), w = p - z is a subgradient, and R(z) + R*(w) = <w, z>.
TEST(OracleTest, ConjugateIsTightAtASubgradient) {
  Context context;
  ForEachOracle(
      [&](const reference::Convex& r, Oracle& oracle, const Vector& point) {
        const Vector z = r.prox(point, 1);
        const Vector w = point - z;
        const Conjugate conjugate = oracle.ConjugateAt(context, w);
        EXPECT_NEAR(conjugate.value, w.dot(z) - r.value(z), 1e-8);
        EXPECT_LT(conjugate.violation, 1e-9);
      });
}

// The Fenchel inequality, at the point of the domain that tests it hardest.
TEST(OracleTest, ConjugateIsNeverTooSmall) {
  Context context;
  ForEachOracle(
      [&](const reference::Convex& r, Oracle& oracle, const Vector& w) {
        const Conjugate conjugate = oracle.ConjugateAt(context, w);
        const Vector z = r.prox(1e3 * w, 1e3);
        EXPECT_GE(conjugate.scale * conjugate.value,
                  conjugate.scale * w.dot(z) - r.value(z) - 1e-7);
      });
}

TEST(OracleTest, MinimizeAttainsTheSupportFunction) {
  Context context;
  ForEachOracle(
      [&](const reference::Convex& r, Oracle& oracle, const Vector& cost) {
        if (oracle.kind() != Oracle::Kind::kBoundedSet) return;
        Vector z(cost.size());
        ASSERT_TRUE(oracle.Minimize(context, cost, z));
        // A minimiser is a fixed point of the projected gradient step.
        EXPECT_LT(Distance(r.prox(z - cost, 1), z), 1e-7);
      });
}

// The weak-oracle inequality with lambda = 1: the oracle of rank k does at
// least as well on the prox objective as any point of rank k in the domain.
TEST(OracleTest, RankLimitedProxBeatsEveryPointOfThatRank) {
  constexpr Index kSize = 40;
  constexpr Index kRank = 2;
  Context context;
  reference::Random random(1);
  for (const Regularizer& regularizer : AllRegularizers(random, kSize, kSize)) {
    const std::unique_ptr<Oracle> oracle = regularizer.make();
    if (dynamic_cast<SpectralOracle*>(oracle.get()) == nullptr) continue;
    SCOPED_TRACE(regularizer.name);
    ASSERT_TRUE(oracle
                    ->Prepare({kSize, kSize},
                              {.max_rank = kRank, .method = MethodKind::kPaper})
                    .ok());
    const reference::Convex& r = regularizer.reference;
    const Matrix basis = random.Orthonormal(kSize, kRank);
    const Vector planted =
        Flat(reference::Assemble(basis, Vector::Constant(kRank, 50), basis));
    const Vector rival = r.prox(planted, 1);
    for (const double noise : {0.0, 0.01, 1.0, 10.0}) {
      const Vector point = planted + noise * random.Gaussian(planted.size());
      const auto objective = [&](const Vector& z) {
        return r.value(z) + (z - point).squaredNorm() / 2;
      };
      Vector v(point.size());
      oracle->Prox(context, point, 1, v);
      EXPECT_LE(objective(v), objective(rival) + 1e-7);
      EXPECT_LT(Distance(r.prox(v, 1e-300), v), 1e-8);
      EXPECT_LT(
          reference::SingularValues(AsMatrix(v.data(), kSize, kSize))[kRank],
          1e-9);
    }
  }
}

}  // namespace
}  // namespace wpmm::solver
