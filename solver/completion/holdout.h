// Sets some observed cells aside, to measure predictions by.

#ifndef WPMM_SOLVER_COMPLETION_HOLDOUT_H_
#define WPMM_SOLVER_COMPLETION_HOLDOUT_H_

#include <cstdint>
#include <span>
#include <vector>

#include "solver/model/arrays.h"
#include "solver/model/cell_map.h"

namespace wpmm::solver {

struct Holdout {
  CellValues kept, held_out;
  uint64_t fingerprint = 0;  // Of the cells, their values and the split.
};

// At random, but the same for the same seed. There must be five cells or more.
Holdout HoldOut(const CellValues& observed, uint64_t seed);

// Each cell's index on each axis, end to end.
std::vector<int32_t> IndicesOf(const Shape& shape, const CellValues& data);

// About the spectral norm of the unfolding along `axis`, with zeros in the
// missing cells; from below, and rough if the context is stopping.
double UnfoldingNorm(Context& context, const Shape& shape,
                     const CellValues& data, size_t axis);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_COMPLETION_HOLDOUT_H_
