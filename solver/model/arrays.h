// Named arrays: the form in which a point leaves the solver, and comes back as
// a warm start. A point is `x`, or `u`, `s` and (unless symmetric) `v`.

#ifndef WPMM_SOLVER_MODEL_ARRAYS_H_
#define WPMM_SOLVER_MODEL_ARRAYS_H_

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "solver/linalg/context.h"
#include "solver/linalg/decompositions.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

using Shape = std::vector<Index>;

Index CellCount(const Shape& shape);
// Such as "3 x 4".
std::string ShapeText(const Shape& shape);

struct Array {
  static Array OfMatrix(MatrixIn matrix);
  static Array OfVector(Vector vector);
  // For two axes.
  Eigen::Map<const Matrix> AsMatrix() const {
    return {values.data(), shape[0], shape[1]};
  }

  Shape shape;
  Vector values;  // In row-major order.
};

using Arrays = std::map<std::string, Array>;

// The array that holds the interior point of a solve that was stopped among
// Newton steps. It serves the same problem alone.
inline constexpr char kNewtonState[] = "newton";

// Stores the first s.size() columns under `u`, `s`, `v` plus the suffix.
void StoreFactors(const Factors& factors, const std::string& suffix,
                  Arrays& arrays);

// Whether `arrays` hold a point of this shape, in either form.
absl::Status CheckPoint(const Arrays& arrays, const std::string& suffix,
                        const Shape& shape);

// Whether `dual`, if there is one, has this many values.
absl::Status CheckMultipliers(const Arrays& arrays, Index count);

// A checked point with every cell written out.
Vector ReadCells(Context& context, const Arrays& arrays,
                 const std::string& suffix);

// The decomposition of a checked matrix, or of its semidefinite part.
Factors ReadFactors(Context& context, const Arrays& arrays,
                    const std::string& suffix, bool semidefinite);

// The decomposition of a matrix or its semidefinite part, to numerical rank.
Factors Decompose(Context& context, MatrixIn x, bool semidefinite);

// The semidefinite part of a matrix, or of a checked point, with each row as
// accurate as its own size. The columns of `u` need not be orthonormal.
Factors FactorsOfMatrix(Context& context, MatrixIn x);
Factors ReadMatrix(Context& context, const Arrays& arrays,
                   const std::string& suffix);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_MODEL_ARRAYS_H_
