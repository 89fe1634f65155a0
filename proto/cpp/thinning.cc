#include "proto/cpp/thinning.h"

#include <algorithm>
#include <bit>

namespace wpmm::thinning {
namespace {

// Closer samples would cost a short solve more than they show.
constexpr double kLeastSpacingSeconds = 5e-4;
// Of the time so far: a curve over all of it has no longer segment.
constexpr double kSpacingShare = 1.0 / 32;

}  // namespace

bool IsKept(int iteration) {
  const auto number = static_cast<unsigned>(iteration);
  return number <= (1U << 17) || number % (std::bit_floor(number) >> 13) == 0;
}

void AppendThinned(const v1::Progress& progress,
                   std::vector<v1::Progress>& iterations) {
  if (!iterations.empty() && !IsKept(iterations.back().iteration())) {
    iterations.pop_back();
  }
  iterations.push_back(progress);
}

bool IsSpaced(double seconds, const std::vector<v1::Activity>& samples) {
  if (samples.empty()) return true;
  const double last = samples.back().seconds();
  return seconds >= last + std::max(kLeastSpacingSeconds, kSpacingShare * last);
}

}  // namespace wpmm::thinning
