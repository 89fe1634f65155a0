// Picks a kernel's instruction set, for the files that Highway compiles once
// for each. Highway's own dispatch needs its shared library, which spends a
// fifth of a small solve's time on calibrating a timer as it loads.

#ifndef WPMM_SOLVER_LINALG_DISPATCH_H_
#define WPMM_SOLVER_LINALG_DISPATCH_H_

#include <hwy/highway.h>

#include <cstdint>
#include <type_traits>

namespace wpmm::solver::kernels {

int64_t& ChosenSet();

template <typename Kernel>
Kernel Choose(std::type_identity_t<Kernel> avx512,
              std::type_identity_t<Kernel> avx2, Kernel plain) {
  const int64_t chosen = ChosenSet();
  return chosen == HWY_STATIC_TARGET ? plain
         : chosen == HWY_AVX3        ? avx512
                                     : avx2;
}

#define WPMM_DISPATCH(kernel)                              \
  Choose(HWY_CHOOSE_AVX3(kernel), HWY_CHOOSE_AVX2(kernel), \
         &HWY_STATIC_DISPATCH(kernel))

}  // namespace wpmm::solver::kernels

#endif  // WPMM_SOLVER_LINALG_DISPATCH_H_
