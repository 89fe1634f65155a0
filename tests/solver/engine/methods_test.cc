#include <gmock/gmock.h>

#include <cmath>
#include <numbers>
#include <vector>

#include "solver/oracles/box.h"
#include "solver/problems/families.h"
#include "solver/problems/maxcut.h"
#include "tests/solver/support/regularizers.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// min 1/2 |x - m|^2 + R(x) with A x = b, built around its saddle point: x* is
// the prox of a random p, and m = p + A'w* makes it stationary.
struct Saddle {
  Saddle(reference::Random& random, Regularizer regularizer)
      : r(std::move(regularizer)),
        a(random.Gaussian(2, 9) / 4),
        w(random.Gaussian(2)) {
    const Vector p = random.Gaussian(9);
    x = r.reference.prox(p, 1);
    b = reference::Times(a, x);
    m = p + reference::Times(Matrix(a.transpose()), w);
  }

  absl::StatusOr<Problem> Build(const Options& options) const {
    Composite composite{.shape = {3, 3}, .regularizer = r.make()};
    composite.distances.push_back({{.values = m}});
    composite.terms.push_back(
        {std::make_unique<DenseMap>(a), std::make_unique<Box>(b, b)});
    return Compose(std::move(composite), options);
  }
  double Objective(const Vector& z) const {
    return (z - m).squaredNorm() / 2 + r.reference.value(z);
  }
  Vector Residual(const Vector& z) const { return reference::Times(a, z) - b; }

  Regularizer r;
  Matrix a;
  Vector w, x, b, m;
};

// Those with an exact prox, for which the theorem's lambda is 1.
std::vector<Saddle> Saddles() {
  reference::Random random(1);
  std::vector<Saddle> saddles;
  for (const Regularizer& r : AllRegularizers(random, 3, 3)) {
    if (!r.name.ends_with("LMO")) saddles.emplace_back(random, r);
  }
  return saddles;
}

TEST(PaperMethodTest, FollowsAlgorithmOne) {
  constexpr double kRho = 2, kMu = 0.3, kEta = 0.4;
  const Options options{
      .tolerance = 1e-14,
      .max_iterations = 5,
      .method = MethodKind::kPaper,
      .paper = {.penalty = kRho, .dual_step = kMu, .primal_step = kEta}};
  for (const Saddle& s : Saddles()) {
    SCOPED_TRACE(s.r.name);
    const double norm = reference::SingularValues(s.a)[0];
    const double beta_s = 1 + kRho * (norm + 1) * (norm + 1);
    const double step = 1 / (kEta * (beta_s + 2 * kMu * (norm * norm + 1)));
    Vector x = s.r.reference.prox(Vector::Zero(9), 1e-300);
    Vector w = Vector::Zero(2);
    for (int t = 0; t < options.max_iterations; ++t) {
      const Vector shifted = w + (kRho + 2 * kMu) * s.Residual(x);
      const Vector gradient =
          x - s.m + reference::Times(Matrix(s.a.transpose()), shifted);
      x = (1 - kEta) * x + kEta * s.r.reference.prox(x - step * gradient, step);
      w += kMu * s.Residual(x);
    }
    // The solver's |A| comes from a power iteration.
    const Solution solution = Solved(s.Build(options), options);
    EXPECT_LT(reference::Distance(Cells(solution.arrays), x), 1e-3);
  }
}

TEST(PaperMethodTest, TheMeanIterateObeysTheMainTheorem) {
  constexpr int kIterations = 20'000;
  for (const Saddle& s : Saddles()) {
    for (const bool line_search : {false, true}) {
      SCOPED_TRACE(testing::Message()
                   << s.r.name << ", line search " << line_search);
      const Options options{
          .tolerance = 1e-14,
          .max_iterations = kIterations,
          .method = MethodKind::kPaper,
          .paper = {.line_search = line_search, .mean = true}};
      std::vector<std::pair<int, Vector>> means;
      const Solution solution =
          Solved(s.Build(options), options,
                 {.on_progress = [&](const Progress& p, const auto& snapshot) {
                   if (p.iteration < 10 || p.iteration % 500 == 0) {
                     means.emplace_back(p.iteration, Cells(snapshot()));
                   }
                 }});

      // alpha = beta = rho = lambda = 1, and w_0 = 0.
      const double norm = reference::SingularValues(s.a)[0];
      const double spread = (norm + 1) * (norm + 1);
      const double alpha_s = std::min(0.5, 1 / (1 + 2 * norm * norm));
      const double beta_s = 1 + spread;
      const double mu = (std::hypot(alpha_s, beta_s) - beta_s) / (4 * spread);
      const double eta = alpha_s / (2 * (beta_s + 2 * mu * spread));
      EXPECT_NEAR(solution.options.paper.dual_step.value_or(0), mu, 2e-3 * mu);
      EXPECT_NEAR(solution.options.paper.primal_step.value_or(0), eta,
                  2e-3 * eta);

      const Vector& first = means[0].second;
      const double d1 = s.Objective(first) +
                        (mu + 0.5) * s.Residual(first).squaredNorm() -
                        s.Objective(s.x);
      const double c = 2 * s.w.norm();
      const double b =
          c * c / (2 * mu) +
          std::max(0.0, 2 * d1 * (1 + (1 + 2 * mu) * spread) / alpha_s);
      for (const auto& [t, mean] : means) {
        EXPECT_LE(s.Objective(mean) - s.Objective(s.x), b / t);
        EXPECT_LE(s.Residual(mean).norm(), 2 * b / (c * t));
      }
    }
  }
}

TEST(MethodsTest, AllReachTheOptimumOfAMaxCut) {
  const double optimum = 9 * (1 + std::cos(std::numbers::pi / 9)) / 2;
  for (const Options& options : std::vector<Options>{
           {.max_rank = 2, .method = MethodKind::kPaper},
           {.method = MethodKind::kPaper, .paper = {.line_search = true}},
           {.tolerance = 1e-2,
           .method = MethodKind::kPaper,
           .paper = {.mean = true}},
           {.tolerance = 1e-2, .method = MethodKind::kCgal},
           {.tolerance = 1e-2,
           .method = MethodKind::kCgal,
           .cgal = {.decreasing = true}}}) {
    EXPECT_TRUE(IsCertified(Solved(MaxCut(9, Cycle(9), options), options),
                            optimum, true));
  }
}

TEST(MethodsTest, CgalNeedsABoundedSet) {
  const Options options{.method = MethodKind::kCgal};
  EXPECT_THAT(Solve(*RobustPca({2, 2}, Vector::Ones(4), 1, options), options)
                  .status()
                  .ToString(),
              testing::HasSubstr("bounded set"));
}

}  // namespace
}  // namespace wpmm::solver
