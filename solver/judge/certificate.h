// A proved lower bound on the optimum.
//
// For any multipliers w, the optimum is at least
//   min_x [f(x) + Rx(x) + <A'w, x>] - sum_i R_i*(w_i).
// Where f is a plain squared distance the minimum is a prox. Otherwise f gives
// way to its tangent, and it is a conjugate of Rx. Multipliers at which a
// conjugate is infinite are first moved or scaled into its domain.

#ifndef WPMM_SOLVER_JUDGE_CERTIFICATE_H_
#define WPMM_SOLVER_JUDGE_CERTIFICATE_H_

#include "solver/judge/judge.h"
#include "solver/linalg/context.h"
#include "solver/model/problem.h"

namespace wpmm::solver {

struct Certificate : DualFigures {
  // Whether the problem's form allows a bound that closes the gap.
  bool provable = true;
  Multipliers multipliers;
};

struct Need {
  double bound;
  // Failing a proof of that, the multipliers' infeasibility is measured, if
  // these are set: the share that would do, and the doubt in the objective.
  double infeasibility = 0;
  double doubt = 0;
};

// Works no harder than it takes to meet the need or to see that it cannot.
Certificate Certify(Context& context, const Problem& problem,
                    const Point& point, Multipliers multipliers, Need need);

// The lower bound that holds for no better reason than that terms are positive.
double TrivialBound(const Problem& problem);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_JUDGE_CERTIFICATE_H_
