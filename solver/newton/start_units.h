// The sizes at which Newton steps start. The steps themselves are the same in
// any units, so this is all the scaling that they need.

#ifndef WPMM_SOLVER_NEWTON_START_UNITS_H_
#define WPMM_SOLVER_NEWTON_START_UNITS_H_

#include "solver/linalg/context.h"
#include "solver/newton/conic_form.h"

namespace wpmm::solver {

class StartUnits {
 public:
  StartUnits(Context& context, const ConicForm& form);

  // Multiplies the size of x and s, and that of z.
  void Rescale(double primal, double dual);

  // The size of <s_i, z_i>, of each x_j, and of each s_i.
  double mu() const { return primal_ * dual_; }
  Vector Variables() const { return primal_ * variables_; }
  Vector Slacks() const;

  // Zero but for a loose bound, whose slack starts at its right-hand side, and
  // for the bound of a variable with a heavy cost, whose multiplier starts at
  // that cost. Neither says anything of the other sizes.
  const Vector& loose_slacks() const { return loose_slacks_; }
  const Vector& heavy_multipliers() const { return heavy_multipliers_; }

 private:
  Vector variables_, rows_;  // Their units in the equilibrated problem.
  double primal_ = 1;
  double dual_ = 1;
  bool tied_;  // A sum of squares has z = -s.
  Vector loose_slacks_, heavy_multipliers_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_NEWTON_START_UNITS_H_
