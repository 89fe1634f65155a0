// The paper's weak proximal oracle for a polytope: call the LMO, then solve a
// simplex QP over the new vertex and those of the current point.

#ifndef WPMM_SOLVER_ORACLES_POLYTOPE_ORACLE_H_
#define WPMM_SOLVER_ORACLES_POLYTOPE_ORACLE_H_

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "solver/oracles/bounded_sets.h"
#include "solver/oracles/corral.h"
#include "solver/oracles/polytopes.h"

namespace wpmm::solver {

class PolytopeOracle final : public BoundedSet {
 public:
  explicit PolytopeOracle(std::unique_ptr<Polytope> polytope);

  absl::Status Prepare(const Shape& shape, const Options& options) override;
  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  void Project(Context& context, VectorIn point, VectorOut out) override;
  Conjugate ConjugateAt(Context& context, VectorIn w) override;
  bool IsExact() const override { return false; }
  bool IsCheap() const override { return false; }
  void Commit(double fraction) override;
  bool Minimize(Context& context, VectorIn cost, VectorOut out) override;
  bool Describe(ConicWriter& writer, Index first) const override {
    return polytope_->Describe(writer, first);
  }
  Lengths lengths() const override { return {.point = polytope_->Radius()}; }
  Index Rank() const override { return std::ssize(mixture_); }
  void Export(const std::string& suffix, Arrays& arrays) const override;

 private:
  using Mixture = std::vector<std::pair<Vertex, double>>;

  Vertex CallLmo(Context& context, VectorIn cost);
  // Improves the corral while `find` offers a better vertex for a gradient.
  void Descend(Context& context, VectorIn point, Index most_vertices,
               absl::FunctionRef<Vertex(VectorIn)> find, VectorOut out);

  std::unique_ptr<Polytope> polytope_;
  Index dimension_ = 0;
  bool single_call_ = false;
  bool export_vertices_ = false;
  Corral corral_;
  Mixture proposal_;
  Mixture mixture_;  // The committed point.
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ORACLES_POLYTOPE_ORACLE_H_
