#include "solver/engine/cgal_method.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {

void CgalMethod::Begin(std::optional<double> /*penalty*/, int iterations_done) {
  for (const Term& term : problem_.terms) squared_norm_ += term.squared_norm;
  diameter_ = problem_.block->oracle()->Diameter();
  iteration_ = iterations_done;
  penalty_ = options_.penalty;
}

void CgalMethod::CallOracle() {
  ++iteration_;
  step_ = 2.0 / (iteration_ + 1);
  penalty_ = options_.penalty * std::sqrt(iteration_ + 1);
  MinimizeOverY(penalty_);
  ComputeGradient(penalty_);
  if (!problem_.block->oracle()->Minimize(context_, gradient_,
                                          proposal_.view)) {
    throw Breakdown{};
  }
}

void CgalMethod::PrimalStep() {
  problem_.block->Commit(context_, step_);
  Blend(step_, proposal_.view, point_.view);
  RenewImages(point_);
}

// Takes the longest step that the chosen rule allows and that keeps the
// multipliers within D = diameter |A| rho_0.
void CgalMethod::DualStep() {
  const double next_penalty = options_.penalty * std::sqrt(iteration_ + 2);
  MinimizeOverY(next_penalty);
  double residual = 0;  // |r|^2, <w, r> and |w|^2
  double overlap = 0;
  double length = 0;
  for (const TermPoint& at : point_.terms) {
    residual += SquaredDistance(context_, at.image, at.y);
    overlap += at.multipliers.dot(at.image - at.y);
    length += SquaredNorm(context_, at.multipliers);
  }
  // The iterates move by a fixed schedule, so only feasibility is informative.
  MeasureResiduals(0, std::sqrt(residual));
  dual_residual_ = step_;
  if (residual == 0) return;
  const double squared_diameter = diameter_ * diameter_;
  const double by_rule =
      options_.decreasing
          ? options_.penalty / (2 * std::sqrt(iteration_ + 1))
          : std::min(options_.penalty,
                     step_ * step_ *
                         (smoothness_ + next_penalty * squared_norm_) *
                         squared_diameter / (2 * residual));
  const double room = std::max(
      squared_diameter * squared_norm_ * options_.penalty * options_.penalty -
          length,
      0.0);
  const double by_bound =
      (std::sqrt(overlap * overlap + residual * room) - overlap) / residual;
  MoveMultipliers(std::min(by_rule, by_bound));
}

}  // namespace wpmm::solver
