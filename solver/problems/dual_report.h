// The last touches to a program's multipliers, and an SDP's six DIMACS errors.

#ifndef WPMM_SOLVER_PROBLEMS_DUAL_REPORT_H_
#define WPMM_SOLVER_PROBLEMS_DUAL_REPORT_H_

#include <utility>
#include <vector>

#include "solver/problems/program_model.h"

namespace wpmm::solver {

class DualReport {
 public:
  // `program` is as the user stated it.
  DualReport(const Program& program, double tolerance, bool dimacs_errors);

  // What presolve has scaled `program` by, and the faces of its model.
  void SetScales(const Program& program, const Scales& scales);
  void SetFaces(std::vector<Face> faces) { faces_ = std::move(faces); }

  // For a solution that is still the model's.
  void Complete(Context& context, const Problem& problem, const Point& point,
                Solution& solution) const;

 private:
  double tolerance_;
  bool dimacs_errors_;
  double largest_side_ = 0;
  double largest_cost_, model_cost_;  // As stated, and as scaled.
  Vector row_scales_;
  double least_scale_ = 1;
  std::vector<Face> faces_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_DUAL_REPORT_H_
