// Algorithm 1 of the paper, as printed: fixed parameters, and one oracle call
// for x and for each y at the same point.

#ifndef WPMM_SOLVER_ENGINE_PAPER_METHOD_H_
#define WPMM_SOLVER_ENGINE_PAPER_METHOD_H_

#include "solver/engine/proximal_method.h"

namespace wpmm::solver {

class PaperMethod final : public ProximalMethod {
 public:
  PaperMethod(Context& context, Problem& problem, const PaperOptions& options)
      : ProximalMethod(context, problem), options_(options) {}

  void CallOracle() override;
  void PrimalStep() override;
  void DualStep() override;
  Point& Output() override { return options_.mean ? mean_ : point_; }
  void Describe(Options& options) const override { options.paper = options_; }

 private:
  void Begin(std::optional<double> penalty, int iterations_done) override;
  double LineSearch();
  // Moves x, the images and y `fraction` of the way to `from`.
  void MoveTowards(double fraction, const Point& from, Point& to);

  PaperOptions options_;
  double dual_step_ = 0;    // mu
  double primal_step_ = 0;  // eta
  double distance_ = 0;     // |v - x|
  Point mean_;
  int iterations_ = 0;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_PAPER_METHOD_H_
