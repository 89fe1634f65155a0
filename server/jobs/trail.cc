#include "server/jobs/trail.h"

#include <algorithm>

#include "proto/cpp/thinning.h"

namespace wpmm::jobs {

void Trail::Begin(int iterations_done, double seconds_done) {
  latest_.set_phase(v1::PHASE_PRESOLVING);
  latest_.set_iteration(iterations_done);
  latest_.set_seconds(seconds_done);
  seen_at_.reset();
}

void Trail::Add(const v1::Activity& activity) {
  latest_.set_phase(activity.phase());
  latest_.set_iteration(activity.iteration());
  latest_.set_seconds(activity.seconds());
  latest_.set_inner_steps(activity.inner_steps());
  if (activity.has_objective()) latest_.set_objective(activity.objective());
  if (activity.has_infeasibility()) {
    latest_.set_infeasibility(activity.infeasibility());
  }
  seen_at_.reset();
  // Readers keep their place by time, so it must rise from sample to sample.
  const bool later =
      samples_.empty() || activity.seconds() > samples_.back().seconds();
  if (thinning::IsSpaced(activity.seconds(), samples_) ||
      (later && !phases_sampled_.test(activity.phase()))) {
    phases_sampled_.set(activity.phase());
    samples_.push_back(latest_);
  }
}

void Trail::Add(const v1::Progress& progress) {
  if (latest_.phase() == v1::PHASE_PRESOLVING) {
    latest_.set_phase(v1::PHASE_ITERATING);
  }
  latest_.set_iteration(progress.iteration());
  latest_.set_seconds(progress.seconds());
  latest_.set_objective(progress.objective());
  latest_.set_infeasibility(progress.infeasibility());
  seen_at_.reset();
}

v1::Activity Trail::Now() {
  const auto now = std::chrono::steady_clock::now();
  if (!seen_at_) seen_at_ = now;
  v1::Activity activity = latest_;
  activity.set_seconds(latest_.seconds() +
                       std::chrono::duration<double>(now - *seen_at_).count());
  return activity;
}

std::vector<v1::Activity> Trail::After(double seconds) const {
  return {std::partition_point(samples_.begin(), samples_.end(),
                               [&](const v1::Activity& sample) {
                                 return sample.seconds() <= seconds;
                               }),
          samples_.end()};
}

int64_t Trail::bytes() const {
  return std::ssize(samples_) * int64_t{sizeof(v1::Activity)};
}

}  // namespace wpmm::jobs
