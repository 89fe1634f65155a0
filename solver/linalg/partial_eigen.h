// The leading eigenpairs and singular triplets of a dense matrix from a cold
// start, by Spectra. These are the oracles of the paper's method and of CGAL.

#ifndef WPMM_SOLVER_LINALG_PARTIAL_EIGEN_H_
#define WPMM_SOLVER_LINALG_PARTIAL_EIGEN_H_

#include "solver/linalg/context.h"
#include "solver/linalg/decompositions.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// The `count` algebraically largest, each to the relative residual `tolerance`.
Factors TopEigenpairs(Context& context, const Matrix& symmetric, Index count,
                      double tolerance);

Factors TopSingularTriplets(Context& context, MatrixIn a, Index count,
                            double tolerance);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_PARTIAL_EIGEN_H_
