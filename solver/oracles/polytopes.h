// Polytopes that are known by their linear minimisation oracle (LMO) alone.
// Derive from Polytope to add one of your own.

#ifndef WPMM_SOLVER_ORACLES_POLYTOPES_H_
#define WPMM_SOLVER_ORACLES_POLYTOPES_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "solver/linalg/context.h"
#include "solver/linalg/types.h"
#include "solver/model/oracle.h"

namespace wpmm::solver {

class Polytope {
 public:
  virtual ~Polytope() = default;

  // Called once, first. Fails with the reason if the dimension does not suit.
  virtual absl::Status Prepare(Index dimension) = 0;
  // A vertex that minimises <cost, vertex> exactly; dual bounds rely on it.
  virtual void Minimize(Context& context, VectorIn cost, VectorOut vertex) = 0;
  // At least the length of any vertex.
  virtual double Radius() const = 0;
  // As Oracle::Describe, where the polytope has a short list of faces.
  virtual bool Describe(ConicWriter& /*writer*/, Index /*first*/) const {
    return false;
  }
};

// The doubly stochastic matrices; the LMO is an assignment problem.
class Birkhoff final : public Polytope {
 public:
  absl::Status Prepare(Index dimension) override;
  void Minimize(Context& context, VectorIn cost, VectorOut vertex) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  double Radius() const override;

 private:
  Index n_ = 0;
};

// Mixtures of paths from `source` to `target`, with one cell for each edge.
class DagPaths final : public Polytope {
 public:
  DagPaths(std::vector<int32_t> tails, std::vector<int32_t> heads,
           int32_t source, int32_t target);

  absl::Status Prepare(Index dimension) override;
  void Minimize(Context& context, VectorIn cost, VectorOut vertex) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  double Radius() const override { return radius_; }

 private:
  void NumberNodesDensely();
  // The last edge of a cheapest path to each node, or -1.
  std::vector<Index> CheapestPaths(VectorIn cost) const;

  std::vector<int32_t> tails_, heads_;
  int32_t source_, target_;
  Index nodes_ = 0;
  std::vector<Index> edge_order_;  // By tail, in topological order.
  double radius_ = 0;
};

// Mixtures of the rows of a matrix.
class ConvexHull final : public Polytope {
 public:
  explicit ConvexHull(Matrix points);

  absl::Status Prepare(Index dimension) override;
  void Minimize(Context& context, VectorIn cost, VectorOut vertex) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  double Radius() const override;

 private:
  Matrix points_;
};

// A simplex, l1 ball, bounded box or hypersimplex, with its projection hidden.
class PolytopeOfSet final : public Polytope {
 public:
  explicit PolytopeOfSet(std::unique_ptr<Oracle> set);

  absl::Status Prepare(Index dimension) override;
  void Minimize(Context& context, VectorIn cost, VectorOut vertex) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  double Radius() const override;

 private:
  std::unique_ptr<Oracle> set_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ORACLES_POLYTOPES_H_
