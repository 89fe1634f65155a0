#include "solver/problems/cut_rounding.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/linalg/dense.h"

namespace wpmm::solver {
namespace {

// The rounding is kept to a small share of the solve: these many vertex visits,
// within the limits below.
constexpr Index kRoundingVisits = 100'000;
constexpr Index kPlanesAtOnce = 16;
constexpr Index kMostPlanes = 64;
constexpr Index kLeastPasses = 4;
constexpr Index kMostPasses = 100;
// The first pass accepts losses up to this share of a vertex's mean stake.
constexpr double kFirstLoss = 0.6;

Vector BestHyperplane(Context& context, const Sparse& adjacency, MatrixIn u,
                      VectorIn s) {
  const Index planes =
      std::clamp(kRoundingVisits / u.rows(), kPlanesAtOnce, kMostPlanes);
  Vector best;
  double least_agreement = kInfinity;
  for (Index tried = 0; tried < planes; tried += kPlanesAtOnce) {
    const Vector normals = context.Gaussian(s.size() * kPlanesAtOnce);
    Matrix sides =
        Product(context, u,
                s.cwiseSqrt().asDiagonal() *
                    AsMatrix(normals.data(), s.size(), kPlanesAtOnce));
    context.ForChunks(sides.size(), [&](Index at, Index length) {
      for (double& side : Flat(sides).segment(at, length))
        side = std::copysign(1.0, side);
    });
    const Matrix fields =
        SparseTimesBlock(context, adjacency.pattern, adjacency.values, sides);
    Eigen::Matrix<double, 1, kPlanesAtOnce> agreements =
        decltype(agreements)::Zero();
    for (Index i = 0; i < sides.rows(); ++i) {
      agreements += sides.row(i).cwiseProduct(fields.row(i));
    }
    Index plane = 0;
    if (agreements.minCoeff(&plane) < least_agreement) {
      least_agreement = agreements[plane];
      best = sides.col(plane);
    }
  }
  return best;
}

class LocalSearch {
 public:
  LocalSearch(Context& context, const Sparse& adjacency, Vector sides)
      : adjacency_(adjacency),
        sides_(std::move(sides)),
        fields_(sides_.size()) {
    SparseTimesVector(context, adjacency.pattern, adjacency.values, sides_,
                      fields_);
  }

  // Flips vertices while that gains more than rounding could.
  void Climb() {
    const double noise = 1e-12 * MeanStake();
    for (bool moved = true; moved;) {
      moved = false;
      for (Index i = 0; i < sides_.size(); ++i) {
        if (Gain(i) <= noise) continue;
        Flip(i);
        moved = true;
      }
    }
  }

  // Also accepts random losses, which shrink to nothing.
  void Anneal(Context& context, Index passes) {
    const double first = kFirstLoss * MeanStake();
    for (Index pass = 0; pass < passes; ++pass) {
      const double loss = first * (1 - Real(pass) / Real(passes));
      const Matrix chance = context.Uniform(sides_.size(), 1);
      for (Index i = 0; i < sides_.size(); ++i) {
        if (Gain(i) > -loss * chance(i, 0) * chance(i, 0)) Flip(i);
      }
    }
  }

  Cut Result() const {
    Cut cut{.sides = sides_};
    adjacency_.pattern.ForEach([&](Index i, Index j, Index k) {
      cut.weight += adjacency_.values[k] * (1 - sides_[i] * sides_[j]) / 4;
    });
    return cut;
  }

 private:
  double Gain(Index i) const { return sides_[i] * fields_[i]; }
  double MeanStake() const { return fields_.cwiseAbs().mean(); }

  void Flip(Index i) {
    sides_[i] = -sides_[i];
    const Pattern& graph = adjacency_.pattern;
    for (Index k = graph.starts[i]; k < graph.starts[i + 1]; ++k) {
      fields_[graph.indices[k]] += 2 * sides_[i] * adjacency_.values[k];
    }
  }

  const Sparse& adjacency_;
  Vector sides_;
  Vector fields_;  // adjacency * sides
};

}  // namespace

Cut RoundToCut(Context& context, const Sparse& adjacency, MatrixIn u,
               VectorIn s) {
  LocalSearch search(context, adjacency,
                     BestHyperplane(context, adjacency, u, s));
  search.Climb();
  Cut climbed = search.Result();
  search.Anneal(context, std::clamp(kRoundingVisits / u.rows(), kLeastPasses,
                                    kMostPasses));
  search.Climb();
  Cut annealed = search.Result();
  return annealed.weight > climbed.weight ? annealed : climbed;
}

}  // namespace wpmm::solver
