// Process-wide settings that shorten a small solve. They apply before main.

#include <malloc.h>

#include <cstdlib>

namespace wpmm::cli {
namespace {

// Priorities up to 100 are the toolchain's, but OpenBLAS itself takes 101.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpragmas"
#pragma GCC diagnostic ignored "-Wunknown-warning-option"
#pragma GCC diagnostic ignored "-Wprio-ctor-dtor"
[[gnu::constructor(100)]] void TuneProcess() {
  // The solver has threads of its own. A statically linked OpenBLAS would start
  // one more for each core, which spin for a while and are never used.
  setenv("OPENBLAS_NUM_THREADS", "1", /*replace=*/1);
  // Fresh pages cost more than the work done in them, so freed ones are kept.
  constexpr int kKeptBytes = 32 << 20;
  mallopt(M_MMAP_THRESHOLD, kKeptBytes);
  mallopt(M_TRIM_THRESHOLD, 2 * kKeptBytes);
}
#pragma GCC diagnostic pop

}  // namespace

}  // namespace wpmm::cli
