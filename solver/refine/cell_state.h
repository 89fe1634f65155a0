// The factor and the multipliers of a CellProgram, between rounds of sweeps.

#ifndef WPMM_SOLVER_REFINE_CELL_STATE_H_
#define WPMM_SOLVER_REFINE_CELL_STATE_H_

#include "solver/linalg/context.h"
#include "solver/refine/cell_program.h"

namespace wpmm::solver {

struct CellState {
  // Random rows, under weights that make each one's step convex.
  static CellState Cold(Context& context, const CellProgram& program,
                        Index width);
  // Moves a cold state to a `factor` no wider than it, and the constraints'
  // multipliers. The share `noise` of the cold rows stays.
  void Resume(const CellProgram& program, const Matrix& factor, double noise,
              VectorIn w);
  // New columns are as loud as the old. Those that are not needed fade far
  // sooner than faint ones that are needed would grow.
  void Widen(Context& context, const CellProgram& program, Index width);
  void WriteMultipliers(const CellProgram& program, VectorOut w) const;

  Matrix v;
  Vector multipliers;  // Of the edges, as cells of the slack matrix.
  Vector weights;      // The slack matrix's diagonal.
  double trace_price = 0;
  Matrix kernel_multipliers;  // Of N'V = 0.
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_CELL_STATE_H_
