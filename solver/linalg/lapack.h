// The BLAS and LAPACK declarations, for this folder's sources alone.

#ifndef WPMM_SOLVER_LINALG_LAPACK_H_
#define WPMM_SOLVER_LINALG_LAPACK_H_

#include <complex>
#include <cstddef>

// Keeps C's <complex.h>, and its macro `I`, out.
#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <cblas.h>
#include <lapack.h>

#include "solver/linalg/types.h"

// One panel of dsytrd. It is public, but not in <lapack.h>.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void dlatrd_(const char* uplo, const int* n, const int* nb,
                        double* a, const int* lda, double* e, double* tau,
                        double* w, const int* ldw, size_t uplo_length);

namespace wpmm::solver {

// BLAS does this many multiply-adds in the time of one sparse operation.
inline constexpr double kBlasSpeedup = 4;

inline int BlasInt(Index n) { return static_cast<int>(n); }

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_LAPACK_H_
