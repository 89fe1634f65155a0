// The BLAS and LAPACK declarations, for this folder's sources alone.

#ifndef WPMM_SOLVER_LINALG_LAPACK_H_
#define WPMM_SOLVER_LINALG_LAPACK_H_

#include <complex>
#include <cstddef>
#include <type_traits>

// Keeps C's <complex.h>, and its macro `I`, out.
#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <cblas.h>
#include <lapack.h>

#include "solver/linalg/types.h"

// One panel of dsytrd. It is public, but not in <lapack.h>.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" void dlatrd_(const char* uplo, const int* n, const int* nb,
                        double* a, const int* lda, double* e, double* tau,
                        double* w, const int* ldw, size_t uplo_length);
extern "C" void slatrd_(const char* uplo, const int* n, const int* nb, float* a,
                        const int* lda, float* e, float* tau, float* w,
                        const int* ldw, size_t uplo_length);
// NOLINTEND(readability-identifier-naming)

// Calls LAPACK's routine for the scalar T. Most of its names are macros.
#define WPMM_LAPACK(T, name, ...)           \
  if constexpr (std::is_same_v<T, float>) { \
    LAPACK_s##name(__VA_ARGS__);            \
  } else                                    \
    LAPACK_d##name(__VA_ARGS__)

namespace wpmm::solver {

// BLAS does this many multiply-adds in the time of one sparse operation.
inline constexpr double kBlasSpeedup = 4;

inline int BlasInt(Index n) { return static_cast<int>(n); }

// The routine for the scalar T.
template <typename T, typename Single, typename Double>
auto* RoutineFor(Single* of_floats, Double* of_doubles) {
  if constexpr (std::is_same_v<T, float>) {
    return of_floats;
  } else {
    return of_doubles;
  }
}

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_LAPACK_H_
