// A cone program as it was stated, turned into a minimum, and the measures of a
// point of it.

#ifndef WPMM_SOLVER_PROBLEMS_STATED_CONES_H_
#define WPMM_SOLVER_PROBLEMS_STATED_CONES_H_

#include <numbers>
#include <vector>

#include "solver/judge/stated_program.h"
#include "solver/problems/cone_program.h"

namespace wpmm::solver {

struct StatedCones {
  // Calls visit(cone, its first row).
  template <typename Visit>
  void ForEachCone(Visit visit) const {
    Index first = 0;
    for (const ConeProgram::Rows& rows : cones) {
      visit(rows, first);
      first += rows.count();
    }
  }
  // Whether a row says nothing.
  bool IsIdle(const ConeProgram::Rows& rows, Index row) const {
    return rows.cone == Sdp::Cone::kFree || b[row] == kInfinity;
  }

  Measures Measure(Context& context, const Vector& x) const;

  Vector cost;
  Sparse quadratic;  // Both triangles.
  double constant = 0;
  Sparse a;
  Vector b;
  std::vector<ConeProgram::Rows> cones;
  mutable EquilibratedSizes equilibrated;
};

// Calls visit(row within the cone, i, j, the row over the cell) for the rows of
// a semidefinite cone.
template <typename Visit>
void ForEachTriangleRow(Index n, Visit visit) {
  for (Index i = 0, row = 0; i < n; ++i) {
    for (Index j = i; j < n; ++j)
      visit(row++, i, j, i == j ? 1 : std::numbers::sqrt2);
  }
}

Matrix MatrixOfRows(Index n, VectorIn rows);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_STATED_CONES_H_
