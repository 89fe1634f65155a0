#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "tests/solver/support/programs.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// min sum over the edges of |V_i - seen V_j|^2, with identity blocks of side d.
Sdp RotationAveraging(Index poses, Index d, const std::vector<Triplet>& edges,
                      const std::vector<Matrix>& seen) {
  const Index n = poses * d;
  const Index count = poses * d * (d + 1) / 2;
  Sdp sdp = OneBlock(n, Vector::Zero(count), false);
  CellMap& data = sdp.blocks[0].data;
  for (Index i = 0, k = 0; i < n; ++i) {
    sdp.lower[k] = sdp.upper[k] = 1;
    for (Index j = i; j / d == i / d; ++j) data.AddSymmetric(k++, n, i, j, 1);
  }
  for (size_t e = 0; e < edges.size(); ++e) {
    const Index i = d * edges[e].row;
    const Index j = d * edges[e].column;
    for (Index a = 0; a < d; ++a) {
      data.AddSymmetric(count, n, i + a, i + a, 1);
      data.AddSymmetric(count, n, j + a, j + a, 1);
      for (Index b = 0; b < d; ++b)
        data.AddSymmetric(count, n, i + a, j + b, -seen[e](a, b));
    }
  }
  return sdp;
}

// The best way to close a loop shares its error equally among the edges.
TEST(FrameNewtonTest, ALongLoopSharesItsError) {
  constexpr Index kPoses = 700;
  constexpr double kError = 0.9;
  std::vector<Matrix> seen(kPoses, Matrix::Identity(2, 2));
  seen[0] = Matrix{{std::cos(kError), -std::sin(kError)},
                   {std::sin(kError), std::cos(kError)}};
  const Solution solution = Solved(SemidefiniteProgram(
      RotationAveraging(kPoses, 2, Cycle(kPoses), seen), {}));
  EXPECT_TRUE(IsCertified(
      solution, 8 * kPoses * std::pow(std::sin(kError / (2 * kPoses)), 2)));
  EXPECT_LE(solution.iterations, 3);
}

// Loud noise takes the rank past d, and then past what the frames can serve.
TEST(FrameNewtonTest, CertificatesHoldAtAnyNoise) {
  for (int seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    reference::Random random(seed);
    const Index d = 2 + seed % 2;
    const Index poses = random.Integer(60, 90);
    const double noise = 0.02 * std::pow(2.2, seed);
    std::vector<Triplet> edges = RandomGraph(random, poses, 2 * poses);
    std::erase_if(edges, [](const Triplet& e) { return e.row == e.column; });
    std::vector<Matrix> truth(poses);
    for (Matrix& pose : truth) pose = random.Orthonormal(d, d);
    std::vector<Matrix> seen(edges.size());
    for (size_t e = 0; e < edges.size(); ++e) {
      const Matrix noisy =
          truth[edges[e].row] * truth[edges[e].column].transpose() +
          noise * random.Gaussian(d, d);
      seen[e] = noisy / reference::SingularValues(noisy)[0];
    }
    const Sdp sdp = RotationAveraging(poses, d, edges, seen);
    RecomputeCertificate(sdp, Solved(SemidefiniteProgram(sdp, {})));
  }
}

}  // namespace
}  // namespace wpmm::solver
