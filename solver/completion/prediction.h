// Uses the arrays of a completed matrix or tensor: reads cells off them without
// forming the whole, and fits new rows to them. The arrays' shapes must agree,
// and indices must be in range.

#ifndef WPMM_SOLVER_COMPLETION_PREDICTION_H_
#define WPMM_SOLVER_COMPLETION_PREDICTION_H_

#include <cstdint>
#include <span>

#include "solver/linalg/sparse.h"
#include "solver/model/arrays.h"

namespace wpmm::solver {

// `indices` has one for each axis of each cell, end to end. -1 stands for a row
// or column that the model lacks, which adds nothing to the other offsets.
Vector Predict(const Arrays& model, std::span<const int32_t> indices);

// How many of the cells lie in a row or column of which nothing was observed.
Index CountUnseen(const Arrays& model, std::span<const int32_t> indices);

// Fits each row of `cells` that is not empty, and lengthens `u` and the row
// offsets to hold them. With R = v sqrt(s), a row minimises
//   1/2 |R l - its cells less the offsets|^2 + nuclear / 2 |l|^2,
// as each row of an optimal u sqrt(s) does. Returns the sum of these minima.
double FoldIn(Context& context, const Sparse& cells, Arrays& model);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_COMPLETION_PREDICTION_H_
