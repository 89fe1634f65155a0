#include "server/jobs/machine.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <set>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"

namespace wpmm::jobs {
namespace {

// The number at `position` in a file. 0 for a missing file or "max".
int64_t ReadNumber(const std::string& path, int position = 0) {
  std::ifstream file(path);
  int64_t value = 0;
  for (int i = 0; i <= position; ++i) file >> value;
  return file ? value : 0;
}

void ApplyGroup(const std::string& folder, Machine& machine) {
  for (const char* file : {"/memory.max", "/memory.limit_in_bytes"}) {
    const int64_t limit = ReadNumber(folder + file);
    if (limit > 0) machine.memory_bytes = std::min(machine.memory_bytes, limit);
  }
  const auto apply_quota = [&](int64_t quota, int64_t period) {
    if (quota <= 0 || period <= 0) return;
    machine.cores =
        static_cast<int>(std::clamp<int64_t>(quota / period, 1, machine.cores));
  };
  apply_quota(ReadNumber(folder + "/cpu.max"),
              ReadNumber(folder + "/cpu.max", 1));
  apply_quota(ReadNumber(folder + "/cpu.cfs_quota_us"),
              ReadNumber(folder + "/cpu.cfs_period_us"));
}

// The folders under /sys/fs/cgroup where a hierarchy with these controllers may
// be. Version 1 may name its folder in another order than the kernel lists
// them, or only link to it under each one's name.
std::set<std::string> MountNames(const std::string& controllers) {
  if (controllers.empty()) return {""};
  std::vector<std::string> names = absl::StrSplit(controllers, ',');
  std::set<std::string> mounts;
  for (const std::string& name : names) {
    if (name == "cpu" || name == "memory") mounts.insert(name);
  }
  if (mounts.empty()) return mounts;
  mounts.insert(controllers);
  mounts.insert(absl::StrJoin(names.rbegin(), names.rend(), ","));
  return mounts;
}

}  // namespace

Machine ApplyCgroupLimits(Machine machine, const std::string& root) {
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    // "ID:controllers:path", with no controllers in version 2.
    const std::vector<std::string> fields =
        absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3) continue;
    for (const std::string& mount : MountNames(fields[1])) {
      // A container sees its own group at the top, so the walk goes all the
      // way.
      for (std::string path = fields[2];; path.resize(path.rfind('/'))) {
        ApplyGroup(absl::StrCat(root, "/sys/fs/cgroup/", mount, path), machine);
        if (path.find('/') == std::string::npos) break;
      }
    }
  }
  return machine;
}

Machine DetectMachine() {
  cpu_set_t cpus;
  const int cores = sched_getaffinity(0, sizeof(cpus), &cpus) == 0
                        ? CPU_COUNT(&cpus)
                        : static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN));
  return ApplyCgroupLimits(
      {.cores = std::max(cores, 1),
       .memory_bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)});
}

}  // namespace wpmm::jobs
