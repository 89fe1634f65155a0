// The cores and memory that this process may use.

#ifndef WPMM_SERVER_JOBS_MACHINE_H_
#define WPMM_SERVER_JOBS_MACHINE_H_

#include <cstdint>
#include <string>

namespace wpmm::jobs {

struct Machine {
  int cores = 1;
  int64_t memory_bytes = 0;
};

// The hardware, narrowed by CPU affinity and by the cgroup.
Machine DetectMachine();

// Narrows `machine` by the limits of the process's cgroup (version 1 or 2) and
// of its ancestors. `root` stands before /proc and /sys.
Machine ApplyCgroupLimits(Machine machine, const std::string& root = "");

}  // namespace wpmm::jobs

#endif  // WPMM_SERVER_JOBS_MACHINE_H_
