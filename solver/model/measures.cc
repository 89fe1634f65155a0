#include "solver/model/measures.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {

void RowTally::Into(Measures& measures) const {
  measures.infeasibility =
      std::max({measures.infeasibility, std::sqrt(Ratio(misses_, sizes_)),
                worst_.share / 10});
  if (worst_.share > measures.worst.share) measures.worst = worst_;
}

void TallyStatedRow(Miss miss, double side, double terms,
                    absl::FunctionRef<double()> equilibrated,
                    Measures& measures) {
  double size = std::max(std::abs(side), terms);
  if (miss.share <= measures.worst.share * size) return;
  if (miss.share > 1e-12 * size && (side == 0 || miss.share > 1e-3 * size)) {
    size = RowSize(side, terms, equilibrated());
  }
  RowTally tally;
  tally.Add(miss, size, 0);
  tally.Into(measures);
}

}  // namespace wpmm::solver
