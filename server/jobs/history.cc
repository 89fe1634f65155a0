#include "server/jobs/history.h"

#include <algorithm>
#include <utility>

#include "proto/cpp/thinning.h"

namespace wpmm::jobs {
namespace {

// A reader may fall this far behind the solver and still miss nothing.
constexpr size_t kLatestIterations = 32768;

}  // namespace

void History::Add(const v1::Progress& progress) {
  latest_.push_back(progress);
  if (latest_.size() <= kLatestIterations) return;
  if (thinning::IsKept(latest_.front().iteration())) {
    older_.push_back(std::move(latest_.front()));
  }
  latest_.pop_front();
}

std::vector<v1::Progress> History::After(int after, int limit) const {
  std::vector<v1::Progress> found;
  for (const auto* part : {&older_, &latest_}) {
    const auto first = std::partition_point(
        part->begin(), part->end(),
        [&](const v1::Progress& p) { return p.iteration() <= after; });
    found.insert(
        found.end(), first,
        first + std::min(part->end() - first, limit - std::ssize(found)));
  }
  return found;
}

int64_t History::bytes() const {
  return (std::ssize(older_) + std::ssize(latest_)) *
         int64_t{sizeof(v1::Progress)};
}

}  // namespace wpmm::jobs
