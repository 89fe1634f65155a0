// The three steps of an iteration, as each method takes them. The loop that
// calls them is in solve.cc.

#ifndef WPMM_SOLVER_ENGINE_METHOD_H_
#define WPMM_SOLVER_ENGINE_METHOD_H_

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "solver/engine/certificate.h"
#include "solver/linalg/context.h"
#include "solver/model/options.h"
#include "solver/model/problem.h"

namespace wpmm::solver {

// What the loop has learnt in an iteration.
struct GapReport {
  double infeasibility = 0;  // As the stopping rule measures it.
  double allowed = 0;  // The gap that would do, in the units of the objective.
  // The last estimate over `allowed`, if made in this iteration; else 0.
  double shortfall = 0;
};

class Method {
 public:
  // Whether the point is ready for a certificate, where the method knows.
  enum class Readiness { kUnknown, kNotYet, kNow };

  virtual ~Method() = default;

  // Sets the parameters, and moves the point from `warm_start` or a cold one.
  // Whenever this or a step is interrupted, x's view still matches the block.
  void Start(const Arrays& warm_start, int iterations_done);

  // v = WPO(q, w).
  virtual void CallOracle() = 0;
  // q = (1 - eta) q + eta v.
  virtual void PrimalStep() = 0;
  // w = w + mu (A x - y).
  virtual void DualStep() = 0;
  // Tunes the parameters for the next iteration.
  virtual void Adapt(const GapReport& /*gap*/) {}

  // The point that the method would return now.
  virtual Point& Output() { return point_; }
  // The multipliers with the best chance of certifying it.
  virtual Multipliers BestMultipliers();
  virtual Readiness readiness() const { return Readiness::kUnknown; }
  // Fills in the defaults that the method has chosen.
  virtual void Describe(Options& /*options*/) const {}

  void RenewImages(Point& point);
  // The larger of the relative primal and dual residuals.
  double Residual() const { return std::max(primal_residual_, dual_residual_); }
  double step() const { return step_; }
  double penalty() const { return penalty_; }

 protected:
  Method(Context& context, Problem& problem)
      : context_(context), problem_(problem) {}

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
  // to = (1 - fraction) to + fraction from.
  void Blend(double fraction, VectorIn from, VectorOut to);

  Context& context_;
  Problem& problem_;
  Point point_;
  Point proposal_;  // Its multipliers serve as scratch space.
  Vector gradient_;
  double smoothness_ = 0;  // beta
  double length_ = 0;      // |x|
  double step_ = 0;
  double penalty_ = 0;  // rho
  double primal_residual_ = 1;
  double dual_residual_ = 1;

 private:
  void FindNaturalLength();

  double gradient_size_ = 0;
};

// Fails with the reason if the method cannot solve the problem.
absl::StatusOr<std::unique_ptr<Method>> MakeMethod(Context& context,
                                                   Problem& problem,
                                                   const Options& options);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_METHOD_H_
