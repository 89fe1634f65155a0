// The objective and infeasibility of a point.

#ifndef WPMM_SOLVER_ENGINE_MEASURES_H_
#define WPMM_SOLVER_ENGINE_MEASURES_H_

#include "solver/linalg/context.h"
#include "solver/model/problem.h"

namespace wpmm::solver {

// Objectives are in the engine's units: a minimum, before `objective_scale`.
struct Measures {
  // f(x) + Rx(x) + the penalties at A_i x.
  double objective = 0;
  // The largest relative distance of an A_i x from its set.
  double infeasibility = 0;
  // |<w, A x - nearest>|: about what the infeasibility is worth in objective.
  double slack = 0;
  // A gap is relative to the objective, but to no less than this small share
  // of the data's size. Else an optimum of zero could never be certified.
  double floor = 0;

  double Size() const;
  double GapTo(double bound) const;
};

enum class Effort {
  kQuick,  // y stands in for A x where an oracle is costly.
  kExact,
};

// `origin` is the size of the objective at x = 0, from ObjectiveAtOrigin.
Measures Measure(Context& context, const Problem& problem, const Point& point,
                 double origin, Effort effort);

double ObjectiveAtOrigin(Context& context, const Problem& problem);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_MEASURES_H_
