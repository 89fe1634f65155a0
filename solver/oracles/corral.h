// The simplex QP of the polytope oracle: the point nearest to a target in the
// convex hull of some vertices, by Wolfe's active-set method.

#ifndef WPMM_SOLVER_ORACLES_CORRAL_H_
#define WPMM_SOLVER_ORACLES_CORRAL_H_

#include <Eigen/SparseCore>
#include <memory>
#include <vector>

#include "solver/linalg/context.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

using Vertex = std::shared_ptr<const Eigen::SparseVector<double>>;

// Affinely independent vertices with positive weights. Their factorisation is
// updated as vertices come and go, which warm-starts each QP from the last.
class Corral {
 public:
  // `radius` is the rough length of a vertex.
  explicit Corral(double radius = 1);

  // Makes the weights optimal for a new target, dropping vertices on the way.
  void Aim(Context& context, VectorIn target);
  // Takes in a vertex and does the same. False if that brings no gain.
  bool Add(Context& context, const Vertex& vertex);

  void Combine(VectorOut point) const;
  const std::vector<Vertex>& vertices() const { return vertices_; }
  const Vector& weights() const { return weights_; }

 private:
  Index size() const { return std::ssize(vertices_); }
  Vector AffineMinimizer() const;
  void Settle(Context& context);
  void Remove(Index index);

  double
      lift_;  // The square of a constant extra cell, for affine independence.
  Vector target_;
  std::vector<Vertex> vertices_;
  Vector weights_;
  Vector products_;  // <vertex, target>
  Matrix factor_;    // R, with R'R = V'V + lift in its leading corner.
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ORACLES_CORRAL_H_
