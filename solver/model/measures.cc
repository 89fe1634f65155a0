#include "solver/model/measures.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {

// `miss.share` comes as the amount missed.
void RowTally::Add(Miss miss, double size, double length) {
  size = std::max(size, miss.share);
  if (length > 0) {
    misses_ += (miss.share / length) * (miss.share / length);
    sizes_ += (size / length) * (size / length);
  }
  if (miss.share <= worst_.share * size) return;
  miss.share /= size;
  worst_ = miss;
}

void RowTally::Into(Measures& measures) const {
  measures.infeasibility =
      std::max({measures.infeasibility, std::sqrt(Ratio(misses_, sizes_)),
                worst_.share / 10});
  if (worst_.share > measures.worst.share) measures.worst = worst_;
}

double RowSize(double side, double terms, double equilibrated) {
  // A side this far below the equilibrated size is the rounding of a zero.
  constexpr double kZeroSide = 1e-12;
  const bool zero = std::abs(side) <= kZeroSide * equilibrated;
  return std::max(terms,
                  zero ? kVanishingShare * equilibrated : std::abs(side));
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
