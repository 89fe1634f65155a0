// What the methods that call an oracle share: the augmented Lagrangian's
// gradient, its minimum over y, and the step of its multipliers.

#ifndef WPMM_SOLVER_ENGINE_PROXIMAL_METHOD_H_
#define WPMM_SOLVER_ENGINE_PROXIMAL_METHOD_H_

#include <optional>

#include "solver/engine/method.h"

namespace wpmm::solver {

class ProximalMethod : public Method {
 public:
  void Start(const Arrays& warm_start, int iterations_done) final;
  Point& Output() override { return point_; }
  Multipliers BestMultipliers() override;
  Multipliers Drift() final;
  Pace pace() const override;
  void Save(Arrays& arrays) const final {
    arrays["penalty"] = {{}, Vector::Constant(1, penalty_)};
  }

 protected:
  ProximalMethod(Context& context, Problem& problem)
      : context_(context),
        problem_(problem),
        smoothness_(problem.known.smoothness) {}

  // The end of Start. `penalty` is the one that a warm start ended with.
  virtual void Begin(std::optional<double> penalty, int iterations_done) = 0;

  // gradient_ = grad f(x) + sum_i A_i' (w_i + coefficient * W_i (A_i x - y_i)).
  void ComputeGradient(double coefficient);
  // y_i = argmin R_i(y) + (penalty / 2) |A_i x + w_i / penalty - y|^2, in W_i.
  void MinimizeOverY(double penalty);
  // w_i += step * W_i (A_i x - y_i). Returns the length of A x - y in W.
  double MoveMultipliers(double step);
  // Sets the relative residuals, after x has moved by `distance` with the step
  // `step_` and left A x - y of length `residual`.
  void MeasureResiduals(double distance, double residual);
  double Residual() const { return std::max(primal_residual_, dual_residual_); }
  void RenewImages(Point& point) {
    solver::RenewImages(context_, problem_, point);
  }
  // to = (1 - fraction) to + fraction from.
  void Blend(double fraction, VectorIn from, VectorOut to);

  Context& context_;
  Problem& problem_;
  Point point_;
  Point proposal_;  // Its multipliers serve as scratch space.
  Vector gradient_;
  double smoothness_;  // beta
  double length_ = 0;  // |x|
  double step_ = 0;
  double penalty_ = 0;  // rho
  double primal_residual_ = 1;
  double dual_residual_ = 1;

 private:
  double gradient_size_ = 0;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_PROXIMAL_METHOD_H_
