// Asks for huge pages under large arrays, which Debian's kernels give only on
// request. They are filled and walked several times as fast as small ones.
//
// This is for programs: the linker's --wrap sends their allocations here, and
// from here to whichever allocator the process has.

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <new>

namespace wpmm {
namespace {

constexpr size_t kPageBytes = 4096;
// Smaller blocks may not cover one huge page.
constexpr size_t kLeastAdvised = 4 << 20;

void* Advised(void* block, size_t bytes) {
  if (bytes >= kLeastAdvised && block != nullptr) {
    const size_t lead = reinterpret_cast<uintptr_t>(block) % kPageBytes;
    // A refusal leaves the small pages.
    madvise(static_cast<char*>(block) - lead, bytes + lead, MADV_HUGEPAGE);
  }
  return block;
}

}  // namespace

void* RealMalloc(size_t bytes) asm("__real_malloc");
void* Malloc(size_t bytes) asm("__wrap_malloc");
void* Malloc(size_t bytes) { return Advised(RealMalloc(bytes), bytes); }

void* RealCalloc(size_t count, size_t each) asm("__real_calloc");
void* Calloc(size_t count, size_t each) asm("__wrap_calloc");
void* Calloc(size_t count, size_t each) {
  return Advised(RealCalloc(count, each), count * each);
}

void* RealNew(size_t bytes) asm("__real__Znwm");
void* New(size_t bytes) asm("__wrap__Znwm");
void* New(size_t bytes) { return Advised(RealNew(bytes), bytes); }

void* RealAlignedNew(size_t bytes, std::align_val_t alignment) asm(
    "__real__ZnamSt11align_val_t");
void* AlignedNew(size_t bytes,
                 std::align_val_t alignment) asm("__wrap__ZnamSt11align_val_t");
void* AlignedNew(size_t bytes, std::align_val_t alignment) {
  return Advised(RealAlignedNew(bytes, alignment), bytes);
}

}  // namespace wpmm
