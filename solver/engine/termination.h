// When to look for a certificate, and what it lets the solve claim. Nothing
// here touches the problem: it is all decided from figures.

#ifndef WPMM_SOLVER_ENGINE_TERMINATION_H_
#define WPMM_SOLVER_ENGINE_TERMINATION_H_

#include <optional>
#include <string>

#include "solver/engine/certificate.h"
#include "solver/engine/measures.h"
#include "solver/model/solution.h"

namespace wpmm::solver {

// The cheap half of optimality: feasible, and not cheaper for being infeasible.
bool IsFeasible(const Measures& measures, double tolerance);

// The gap that a certificate aims at, a little inside the tolerance.
double AllowedGap(const Measures& measures, double tolerance);

// OPTIMAL or CONVERGED, if either holds. `residual` is Method::Residual.
std::optional<SolveStatus> Judge(const Measures& measures,
                                 const Certificate& certificate,
                                 double residual, double tolerance);

// A certificate can cost many iterations. This asks for one when the residual
// has fallen by about as much as the last gap was too wide, and now and then.
class CheckSchedule {
 public:
  CheckSchedule(double tolerance, int first_iteration, bool warm);

  bool IsDue(int iteration, bool feasible, double residual) const;
  // `shortfall` is the estimated gap over the one allowed.
  void Record(int iteration, bool feasible, double residual, double shortfall);
  // Whether the last few feasible checks found the gap open and no narrower.
  bool Stalled() const { return stalls_ >= 2; }

 private:
  int first_iteration_;
  int next_routine_;
  int next_feasible_;
  double due_residual_;
  double least_shortfall_ = kInfinity;
  int stalls_ = 0;
};

std::string Reason(SolveStatus status, const Options& options);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_TERMINATION_H_
