// The objective and infeasibility of a point of a model.

#ifndef WPMM_SOLVER_JUDGE_MEASURE_H_
#define WPMM_SOLVER_JUDGE_MEASURE_H_

#include <vector>

#include "solver/linalg/context.h"
#include "solver/model/measures.h"
#include "solver/model/problem.h"

namespace wpmm::solver {

enum class Effort {
  kQuick,  // y stands in for A x where an oracle is costly.
  kExact,
};

class Measurer {
 public:
  Measurer(Context& context, const Problem& problem);

  Measures Of(const Point& point, Effort effort);

  // What stands for Measures::terms where those vanish.
  double least_terms() const { return least_terms_; }

 private:
  // Both return what the misses are worth in objective.
  double TallyRows(Index index, const Point& point, Measures& measures);
  double TallySet(Index index, const TermPoint& at, VectorIn nearest,
                  Measures& measures) const;
  void FindCellSize();
  void FindObjectiveSizes();

  Context& context_;
  const Problem& problem_;
  // For each term that is a box, the sum of the sizes of each row's entries.
  std::vector<Vector> row_lengths_;
  double cell_size_ = 1;  // That the data suggest for a cell of x.
  double least_terms_ = 0;
  double penalties_ = 0;  // At x = 0, like `squares_`.
  double squares_ = 0;
  Vector cell_sizes_, scratch_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_JUDGE_MEASURE_H_
