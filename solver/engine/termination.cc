#include "solver/engine/termination.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"

namespace wpmm::solver {
namespace {

// With no proof, small residuals can hide a large error on an ill-conditioned
// problem. So CONVERGED asks for this share of the tolerance.
constexpr double kUnprovedShare = 0.01;
// The first routine check, which is also the first look for infeasibility.
constexpr int kFirstRoutine = 32;

}  // namespace

bool IsFeasible(const Measures& measures, double tolerance) {
  // Only a problem with no objective has size zero.
  return measures.infeasibility <= tolerance &&
         (measures.Size() == 0 ||
          measures.slack <= tolerance * measures.Size());
}

double AllowedGap(const Measures& measures, double tolerance) {
  return 0.98 * tolerance * measures.Size();
}

std::optional<SolveStatus> Judge(const Measures& measures,
                                 const Certificate& certificate,
                                 double residual, double tolerance) {
  if (IsFeasible(measures, tolerance) && certificate.bound > -kInfinity &&
      measures.GapTo(certificate.bound) <= tolerance) {
    return SolveStatus::kOptimal;
  }
  const double strict =
      std::max(kUnprovedShare * tolerance, std::min(tolerance, 1e-10));
  if (!certificate.provable && IsFeasible(measures, strict) &&
      residual <= strict && measures.GapTo(certificate.estimate) <= strict &&
      certificate.doubt <= strict * measures.Size()) {
    return SolveStatus::kConverged;
  }
  return std::nullopt;
}

CheckSchedule::CheckSchedule(double tolerance, int first_iteration, bool warm)
    : first_iteration_(first_iteration),
      next_routine_(first_iteration + kFirstRoutine),
      next_feasible_(warm ? first_iteration : next_routine_),
      due_residual_(30 * tolerance) {}

bool CheckSchedule::IsDue(int iteration, bool feasible, double residual) const {
  return iteration >= next_routine_ ||
         (feasible &&
          (iteration >= next_feasible_ || residual <= due_residual_));
}

void CheckSchedule::Record(int iteration, bool feasible, double residual,
                           double shortfall) {
  const int made = iteration - first_iteration_;
  if (iteration >= next_routine_)
    next_routine_ = iteration + std::min(made, 2000);
  if (!feasible) return;
  next_feasible_ = iteration + 2 + made / 4;
  due_residual_ = residual / std::clamp(std::pow(shortfall, 0.8), 1.25, 1e3);
  stalls_ =
      shortfall > 1 && shortfall > 0.98 * least_shortfall_ ? stalls_ + 1 : 0;
  least_shortfall_ = std::min(least_shortfall_, shortfall);
}

std::string Reason(SolveStatus status, const Options& options) {
  switch (status) {
    case SolveStatus::kOptimal:
      return absl::StrCat(
          "The gap to a proved bound and the infeasibility are within ",
          options.tolerance, ".");
    case SolveStatus::kConverged:
      return absl::StrCat(
          "The residuals and the estimated gap are within ", options.tolerance,
          ", but nothing bounds the solution's size, so there is "
          "no proof.");
    case SolveStatus::kRankLimited:
      return options.max_rank == kNoRankCap
                 ? "The gap is open, and there is no memory for a higher rank."
                 : "The iteration has settled at the rank cap with the gap "
                   "open.";
    case SolveStatus::kInfeasible:
      return "The multipliers show that no point meets the constraints.";
    case SolveStatus::kUnbounded:
      return "The objective improves without end along a feasible direction.";
    case SolveStatus::kIterationLimit:
      return absl::StrCat("The limit of ", options.max_iterations,
                          " iterations was reached.");
    case SolveStatus::kTimeLimit:
      return absl::StrCat("The limit of ", options.time_limit_seconds,
                          " seconds was reached.");
    case SolveStatus::kCancelled:
      return "The solve was cancelled.";
    case SolveStatus::kNumericalError:
      break;
  }
  return "The arithmetic broke down; the point is the last finite one kept.";
}

}  // namespace wpmm::solver
