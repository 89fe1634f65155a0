// What a running job is doing, and a bounded record of what it has done within
// its iterations.

#ifndef WPMM_SERVER_JOBS_TRAIL_H_
#define WPMM_SERVER_JOBS_TRAIL_H_

#include <bitset>
#include <chrono>
#include <cstdint>
#include <optional>
#include <vector>

#include "wpmm/v1/solve.pb.h"

namespace wpmm::jobs {

// Not thread-safe. The solver may call Add every few microseconds, so that
// neither reads a clock nor, but for a sample, allocates.
class Trail {
 public:
  // The job starts, or resumes after this much work.
  void Begin(int iterations_done = 0, double seconds_done = 0);
  void Add(const v1::Activity& activity);
  void Add(const v1::Progress& progress);

  // The last known activity. Its time runs on while the solver is silent, but
  // never passes that of the solver's next word.
  v1::Activity Now();
  // The samples later than `seconds`: the start of each phase's first spell,
  // and others as thinning::IsSpaced allows.
  std::vector<v1::Activity> After(double seconds) const;
  int64_t bytes() const;

 private:
  v1::Activity latest_;
  // When Now first saw `latest_`.
  std::optional<std::chrono::steady_clock::time_point> seen_at_;
  std::bitset<v1::Phase_ARRAYSIZE> phases_sampled_;
  std::vector<v1::Activity> samples_;
};

}  // namespace wpmm::jobs

#endif  // WPMM_SERVER_JOBS_TRAIL_H_
