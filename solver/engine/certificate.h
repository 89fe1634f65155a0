// Proofs: a lower bound on the optimum, infeasibility, and unboundedness.
//
// For any multipliers w, the optimum is at least
//   min_x [f(x) + Rx(x) + <A'w, x>] - sum_i R_i*(w_i).
// Where f is a plain squared distance the minimum is a prox. Otherwise f gives
// way to its tangent, and it is a conjugate of Rx. Multipliers at which a
// conjugate is infinite are first moved or scaled into its domain.

#ifndef WPMM_SOLVER_ENGINE_CERTIFICATE_H_
#define WPMM_SOLVER_ENGINE_CERTIFICATE_H_

#include <optional>
#include <vector>

#include "solver/linalg/context.h"
#include "solver/model/problem.h"

namespace wpmm::solver {

using Multipliers = std::vector<Vector>;  // One vector for each term.

struct Certificate {
  // Proved, or minus infinity.
  double bound = -kInfinity;
  // Whether the problem's form allows a bound that closes the gap.
  bool provable = true;
  // What the bound would be if the eigenvalue estimates were exact and, where
  // nothing is provable, if the solution were no larger than x.
  double estimate = -kInfinity;
  // The part of the estimate's shortfall that is due to dual infeasibility.
  double doubt = 0;
  Multipliers multipliers;
};

// Works no harder than it takes to prove `needed` or to see that it cannot.
Certificate Certify(Context& context, const Problem& problem,
                    const Point& point, Multipliers multipliers, double needed);

// The lower bound that holds for no better reason than that terms are positive.
double TrivialBound(const Problem& problem);

// Multipliers d with min_x <A'd, x> > max_y <d, y> over the domains, if
// `direction` gives some. Where x is unbounded, the minimum is over points up
// to 1e8 times the natural size.
std::optional<Multipliers> Separate(Context& context, const Problem& problem,
                                    const Point& point, Multipliers direction);

// Whether x lies so far out that it is, to eight digits, a direction along
// which the constraints keep holding and the objective falls.
bool IsImprovingRay(Context& context, const Problem& problem,
                    const Point& point, double objective);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_CERTIFICATE_H_
