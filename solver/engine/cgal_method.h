// The baseline: the conditional-gradient augmented Lagrangian method of
// Yurtsever, Fercoq and Cevher, set up as in the paper's experiments.

#ifndef WPMM_SOLVER_ENGINE_CGAL_METHOD_H_
#define WPMM_SOLVER_ENGINE_CGAL_METHOD_H_

#include "solver/engine/proximal_method.h"

namespace wpmm::solver {

class CgalMethod final : public ProximalMethod {
 public:
  CgalMethod(Context& context, Problem& problem, const CgalOptions& options)
      : ProximalMethod(context, problem), options_(options) {}

  void CallOracle() override;
  void PrimalStep() override;
  void DualStep() override;

 private:
  void Begin(std::optional<double> penalty, int iterations_done) override;

  CgalOptions options_;
  double squared_norm_ = 0;  // |A|^2
  double diameter_ = 0;
  int iteration_ = 0;  // k
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_CGAL_METHOD_H_
