#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <vector>

#include "solver/oracles/polytope_oracle.h"
#include "tests/solver/support/reference.h"

namespace wpmm::solver {
namespace {

// A polytope beside the list of its vertices.
struct Listed {
  std::function<std::unique_ptr<Polytope>()> make;
  std::vector<Vector> vertices;

  Index dimension() const { return vertices[0].size(); }
  double Least(const Vector& cost) const {
    double least = kInfinity;
    for (const Vector& vertex : vertices)
      least = std::min(least, cost.dot(vertex));
    return least;
  }
};

Listed Assignments(Index n) {
  Listed listed{[] { return std::make_unique<Birkhoff>(); }};
  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  do {
    Vector& vertex = listed.vertices.emplace_back(Vector::Zero(n * n));
    for (Index i = 0; i < n; ++i) vertex[i * n + order[i]] = 1;
  } while (std::next_permutation(order.begin(), order.end()));
  return listed;
}

// From node 6 down to node 1, with parallel edges and dead ends.
Listed Paths(reference::Random& random) {
  std::vector<int32_t> tails = {6}, heads = {1};
  while (tails.size() < 16) {
    tails.push_back(static_cast<int32_t>(random.Integer(1, 7)));
    heads.push_back(static_cast<int32_t>(random.Integer(0, tails.back() - 1)));
  }
  Listed listed{[=] { return std::make_unique<DagPaths>(tails, heads, 6, 1); }};
  Vector path = Vector::Zero(std::ssize(tails));
  const std::function<void(int32_t)> walk = [&](int32_t node) {
    if (node == 1) listed.vertices.push_back(path);
    for (Index edge = 0; edge < path.size(); ++edge) {
      if (tails[edge] != node) continue;
      path[edge] = 1;
      walk(heads[edge]);
      path[edge] = 0;
    }
  };
  walk(6);
  return listed;
}

// Far more points than dimensions, one of them twice.
Listed Hull(reference::Random& random) {
  Matrix points = random.Gaussian(30, 4);
  points.row(1) = points.row(0);
  Listed listed{[=] { return std::make_unique<ConvexHull>(points); }};
  for (Index i = 0; i < points.rows(); ++i)
    listed.vertices.emplace_back(points.row(i));
  return listed;
}

template <typename Check>
void ForEachPolytope(const Options& options, Check check) {
  for (int seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    for (const Listed& listed :
         {Assignments(1 + seed % 5), Paths(random), Hull(random)}) {
      PolytopeOracle oracle(listed.make());
      ASSERT_TRUE(oracle.Prepare({listed.dimension()}, options).ok());
      check(listed, oracle, random);
    }
  }
}

TEST(PolytopeTest, LmoAndProjectionMatchBruteForce) {
  Context context;
  ForEachPolytope({.return_vertices = true}, [&](const Listed& listed,
                                                 Oracle& oracle,
                                                 reference::Random& random) {
    const Vector point = random.Gaussian(listed.dimension());
    Vector z(point.size());
    ASSERT_TRUE(oracle.Minimize(context, point, z));
    EXPECT_NEAR(point.dot(z), listed.Least(point), 1e-12);

    oracle.Project(context, point, z);
    oracle.Commit(1);
    EXPECT_NEAR(listed.Least(z - point), z.dot(z - point), 1e-8);
    Arrays arrays;
    oracle.Export("", arrays);
    const Vector& weights = arrays["weights"].values;
    const Matrix columns = arrays["vertices"].AsMatrix().transpose();
    EXPECT_GT(weights.minCoeff(), 0);
    EXPECT_NEAR(weights.sum(), 1, 1e-12);
    EXPECT_LT(reference::Distance(reference::Times(columns, weights), z),
              1e-12);
    for (Index j = 0; j < columns.cols(); ++j) {
      EXPECT_GT(std::ranges::count(listed.vertices, Vector(columns.col(j))), 0);
    }
  });
}

// One LMO call must meet Phi_1(v) <= Phi_lambda(z) at every z, the exact prox
// above all, for a lambda of the polytope's geometry: it grows as the dimension
// times the squared diameter.
TEST(PolytopeTest, OneLmoCallMeetsTheWeakOracleInequality) {
  Context context;
  ForEachPolytope(
      {.method = MethodKind::kPaper},
      [&](const Listed& listed, Oracle& oracle, reference::Random& random) {
        const Index size = listed.dimension();
        PolytopeOracle exact(listed.make());
        ASSERT_TRUE(exact.Prepare({size}, {}).ok());
        const double lambda =
            std::max(1.0, Real(size) * std::pow(oracle.Diameter(), 2));
        Vector x(size), v(size), z(size);
        oracle.Project(context, random.Gaussian(size), x);
        oracle.Commit(1);
        for (const double length : {10.0, 1.0, 0.1, 1e-2, 1e-3}) {
          const Vector gradient = length * random.Gaussian(size);
          const auto phi = [&](const Vector& point, double weight) {
            return gradient.dot(point - x) +
                   weight * (point - x).squaredNorm() / 2;
          };
          oracle.Prox(context, Vector(x - gradient), 1, v);
          exact.Project(context, Vector(x - gradient / lambda), z);
          EXPECT_LE(phi(v, 1), phi(z, lambda) + 1e-12);
          oracle.Commit(0.5);
          x = (x + v) / 2;
        }
      });
}

TEST(PolytopeTest, RefusesWhatIsNoPolytope) {
  EXPECT_FALSE(Birkhoff().Prepare(5).ok());
  EXPECT_FALSE(
      DagPaths({0, 1, 1}, {1, 0, 2}, 0, 2).Prepare(3).ok());     // A cycle.
  EXPECT_FALSE(DagPaths({0, 2}, {1, 1}, 0, 2).Prepare(2).ok());  // No path.
  EXPECT_FALSE(ConvexHull(Matrix::Ones(2, 3)).Prepare(4).ok());
}

}  // namespace
}  // namespace wpmm::solver
