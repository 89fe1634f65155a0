// By how much a point misses many rows, each between two sides. Serial, and
// compiled like those of kernels.h.

#ifndef WPMM_SOLVER_LINALG_MISS_KERNELS_H_
#define WPMM_SOLVER_LINALG_MISS_KERNELS_H_

#include <cstdint>

namespace wpmm::solver::kernels {

// A row's size is the largest of its miss, its terms and its nearest side. If
// that side is at most `zero` times the row's length, the size is also at least
// `floor` times the length. A row with no side does not count.
struct SidedRows {
  const double* values;
  const double* lower;
  const double* upper;
  const double* terms;
  const double* lengths;
  const double* multipliers;
  int64_t count;
  double zero, floor;
};

struct MissSums {
  // The squares of misses and of sizes, each over its row's length.
  double misses = 0, sizes = 0;
  // Multipliers times signed misses, and their squares.
  double worth = 0, squared_worth = 0;
  // The largest miss over size, and the first row that has it.
  double worst = 0;
  int64_t worst_row = -1;
};

// Adds the rows to `sums`, numbered from `first`.
void AddMisses(const SidedRows& rows, int64_t first, MissSums& sums);

}  // namespace wpmm::solver::kernels

#endif  // WPMM_SOLVER_LINALG_MISS_KERNELS_H_
