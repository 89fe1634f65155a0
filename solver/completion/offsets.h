// A mean, and row and column offsets that are shrunk where cells are few.

#ifndef WPMM_SOLVER_COMPLETION_OFFSETS_H_
#define WPMM_SOLVER_COMPLETION_OFFSETS_H_

#include <cstdint>
#include <span>

#include "solver/model/arrays.h"

namespace wpmm::solver {

// Ridge regression of `values` on their rows and columns, with each axis's
// ridge estimated from the data as the noise's variance over the offsets'.
// `indices` has the row and the column of each value, which becomes its
// residual. Returns the arrays `mean`, `row_offsets`, `column_offsets` and
// `row_ridge`: an offset is its cells' sum over their count plus the ridge.
// If the context is stopping, the fit is rough.
Arrays RemoveOffsets(const Context& context, const Shape& shape,
                     std::span<const int32_t> indices, Vector& values);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_COMPLETION_OFFSETS_H_
