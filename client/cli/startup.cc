// Process-wide settings that shorten a solve. They apply before main.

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
  // Only the main arena can do that for large arrays. The very largest are
  // given back, as the holes that they leave would add up to gigabytes.
  mallopt(M_ARENA_MAX, 1);
  if (mallopt(M_MMAP_THRESHOLD, 1 << 27) == 0) mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, 1 << 30);
}
#pragma GCC diagnostic pop

}  // namespace

}  // namespace wpmm::cli
