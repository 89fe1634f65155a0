#include "server/jobs/runtime.h"

#include <algorithm>
#include <exception>
#include <new>

#include "absl/strings/str_cat.h"
#include "server/jobs/job_set.h"

namespace wpmm::jobs {

absl::StatusOr<v1::Result> Runtime::Solve(const v1::SolveRequest& request,
                                          codec::Controls controls) const {
  const v1::Options& options = request.options();
  controls.threads = options.has_threads()
                         ? std::clamp(options.threads(), 1, threads_per_job)
                         : threads_per_job;
  controls.time_limit_seconds = max_job_seconds;
  try {
    absl::StatusOr<v1::Result> outcome = run(request, controls);
    if (absl::IsCancelled(outcome.status())) return CancelledBeforeStart();
    return outcome;
  } catch (const std::bad_alloc&) {
    return OutOfMemory();
  } catch (const std::exception& error) {
    return absl::InternalError(absl::StrCat("solving: ", error.what()));
  }
}

}  // namespace wpmm::jobs
