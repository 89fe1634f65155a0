// Constraints on X = V V' that each bound the squared length of one row of V,
// or of a combination of two: the distances of a graph that is to be embedded.

#ifndef WPMM_SOLVER_REFINE_DISTANCE_PROGRAM_H_
#define WPMM_SOLVER_REFINE_DISTANCE_PROGRAM_H_

#include <optional>

#include "solver/linalg/sparse.h"
#include "solver/linalg/sparse_cholesky.h"
#include "solver/model/layout.h"

namespace wpmm::solver {

struct DistanceProgram {
  // Empty unless lower <= A view <= upper is of this kind, with mostly pairs.
  static std::optional<DistanceProgram> Of(const Layout& layout,
                                           const Sparse& a, VectorIn lower,
                                           VectorIn upper);

  // Row k of A reads units[k] |b_k V|^2, for row k of `b`. That square has
  // these bounds, the nearer of which is 1 unless it is 0.
  Sparse b, b_transposed;
  Vector units, lower, upper;
};

// The stiffness of the graph as a frame of bars, in `width` dimensions:
// (diag(floors) + B' diag(tensions) B) x I + sum_k bends[k] j_k j_k', where
// j_k = b_k x (b_k V).
class Stiffness {
 public:
  Stiffness(const DistanceProgram& program, Index width);

  double cost() const { return factor_.cost(); }
  // `bars` is B V. Says whether the matrix is definite.
  bool Factor(Context& context, const Vector& floors, const Vector& tensions,
              const Vector& bends, const Matrix& bars);
  Matrix Times(Context& context, const Matrix& d) const;
  void Solve(Matrix& d) const { factor_.Solve(Flat(d)); }

 private:
  const Sparse& b_;
  Index width_;
  Pattern graph_, pattern_;  // Of the rows of V, and of its cells.
  Vector values_;
  SparseCholesky factor_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_DISTANCE_PROGRAM_H_
