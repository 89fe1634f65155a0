// Dense factorisations A = L S L' without pivoting, where S holds some +1 and
// then some -1. They serve definite and quasi-definite matrices, whole or as
// the supernodes of a sparse one. Arrays here are column-major.

#ifndef WPMM_SOLVER_LINALG_SIGNED_CHOLESKY_H_
#define WPMM_SOLVER_LINALG_SIGNED_CHOLESKY_H_

#include <algorithm>

#include "solver/linalg/context.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// What to do about a pivot that has the wrong sign.
enum class Pivots {
  kFail,
  // Also one that is lost in rounding is replaced, which damps its direction.
  kRepair,
};

// The first columns of a lower triangle, from the diagonal down.
struct Panel {
  double& operator()(Index row, Index column) const {
    return cells[row + column * stride];
  }
  double sign(Index column) const { return column < positives ? 1 : -1; }
  // `count` columns from `column` on, and their rows from `row` on.
  Panel Part(Index row, Index column, Index count) const {
    return {&(*this)(row, column), rows - row, count, stride,
            std::clamp<Index>(positives - column, 0, count)};
  }

  double* cells;
  Index rows, width, stride;
  Index positives;  // The columns whose sign is +1.
};

// Replaces the panel by its columns of L. `sizes` holds, for each row, the sum
// of the sizes of what has gone into its diagonal cell, and is kept up to date.
bool FactorPanel(Context& context, const Panel& panel, double* sizes,
                 Pivots pivots);

// out = keep * out - L S L', on and below the diagonal of `out`, whose rows are
// those of `l`.
void SubtractSquare(Context& context, const Panel& l, double keep,
                    const Panel& out);

// Replaces b by the solution, for the factor of a whole matrix.
void SolveFactored(const Panel& factor, VectorOut b);

// Replaces the upper triangle of the symmetric `a` by R, with a = R'R, if it is
// positive definite.
bool FactorDefinite(Context& context, Matrix& a);

// An upper triangle R with R'R = a a', from a QR factorisation of a'. Each
// diagonal cell of a a' is raised by a trace of itself or, if it is zero, of
// its `natural` size, which keeps R regular.
Matrix FactorRows(Context& context, const Matrix& a, VectorIn natural);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_SIGNED_CHOLESKY_H_
