#include "server/jobs/transient_jobs.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>

#include "proto/cpp/chunks.h"
#include "proto/cpp/status_macros.h"
#include "server/jobs/history.h"
#include "server/jobs/trail.h"

namespace wpmm::jobs {
namespace {

// Readers collect iterations at this pace, so the solver never has to wake one.
constexpr std::chrono::milliseconds kBatchInterval(25);
// Results and histories of ended jobs take at most this much memory.
constexpr int64_t kKeptBytes = int64_t{256} << 20;

bool Matches(const v1::Job& job, const v1::ListJobsRequest& query) {
  const auto& states = query.states();
  return (states.empty() ||
          std::count(states.begin(), states.end(), job.state()) > 0) &&
         (query.family().empty() || query.family() == job.family()) &&
         job.name().find(query.name_contains()) != std::string::npos;
}

}  // namespace

// One job: queued, perhaps running, then ended. Readers all share it.
class TransientJobs::Entry : public JobFeed {
 public:
  Entry(std::string owner, v1::Job job, v1::SolveRequest request,
        v1::Labels labels, ByteBudget::Share share)
      : key{std::move(owner), job.id()},
        request(std::move(request)),
        share(std::move(share)),
        labels_(std::move(labels)),
        job_(std::move(job)) {}

  absl::StatusOr<Snapshot> Read(const Since& since) override {
    const std::lock_guard lock(mutex_);
    return Snapshot{job_, history_.After(since.iteration, since.limit),
                    failure_, trail_.After(since.seconds), trail_.Now()};
  }

  void Wait() override {
    std::unique_lock lock(mutex_);
    ended_.wait_for(lock, kBatchInterval, [&] { return HasEnded(job_); });
  }

  absl::StatusOr<std::shared_ptr<const v1::Result>> LoadResult() override {
    const std::lock_guard lock(mutex_);
    return result_;
  }

  absl::StatusOr<v1::JobInput> LoadInput(bool with_problem) override {
    if (with_problem) return ProblemNotKept();
    v1::JobInput input;
    *input.mutable_labels() = labels_;
    return input;
  }

  v1::Job job() {
    const std::lock_guard lock(mutex_);
    return job_;
  }

  void Begin() {
    const std::lock_guard lock(mutex_);
    job_.set_state(v1::JOB_STATE_RUNNING);
    job_.set_attempts(1);
    trail_.Begin();
    *job_.mutable_start_time() = ToTimestamp(NowMicros());
  }

  void Add(const v1::Progress& progress) {
    const std::lock_guard lock(mutex_);
    history_.Add(progress);
    trail_.Add(progress);
    *job_.mutable_progress() = progress;
  }

  void Add(const v1::Activity& activity) {
    const std::lock_guard lock(mutex_);
    trail_.Add(activity);
  }

  // Returns the bytes that the job goes on holding.
  int64_t End(absl::StatusOr<v1::Result> outcome) {
    std::unique_lock lock(mutex_);
    int64_t bytes = history_.bytes() + trail_.bytes() +
                    static_cast<int64_t>(labels_.SpaceUsedLong());
    job_.set_state(FinalState(outcome));
    *job_.mutable_end_time() = ToTimestamp(NowMicros());
    if (outcome.ok()) {
      bytes += static_cast<int64_t>(outcome->ByteSizeLong());
      *job_.mutable_result() = chunks::WithoutArrays(*outcome);
      result_ = std::make_shared<const v1::Result>(*std::move(outcome));
    } else {
      failure_ = outcome.status();
      job_.set_error(std::string(failure_.message()));
    }
    lock.unlock();
    ended_.notify_all();
    return bytes;
  }

  const JobKey key;
  std::atomic<bool> stop = false;
  std::atomic<bool> drained = false;  // Set before `stop`.
  // These belong to whoever takes the job off the scheduler's queue.
  v1::SolveRequest request;
  ByteBudget::Share share;

 private:
  const v1::Labels labels_;
  std::mutex mutex_;  // Guards all below.
  std::condition_variable ended_;
  v1::Job job_;
  History history_;
  Trail trail_;
  std::shared_ptr<const v1::Result> result_;
  absl::Status failure_;
};

absl::StatusOr<std::shared_ptr<JobFeed>> TransientJobs::Start(
    const std::string& owner, v1::Job job, v1::SolveRequest request,
    v1::Labels labels, ByteBudget::Share share) {
  Task task{.id = job.id(),
            .owner = owner,
            .priority = job.priority(),
            .memory_bytes = job.memory_bytes()};
  auto entry =
      std::make_shared<Entry>(owner, std::move(job), std::move(request),
                              std::move(labels), std::move(share));
  task.run = [this, entry](const ReserveMemory& reserve_memory) {
    Run(*entry, reserve_memory);
  };
  {
    const std::lock_guard lock(mutex_);
    if (draining_) return ShuttingDown();
    if (!scheduler_.load().HasRoom(waiting_[owner], runtime_.max_queue)) {
      return QueueFull(runtime_.max_queue);
    }
    ++waiting_[owner];
    entries_[entry->key.id] = entry;
    scheduler_.Enqueue(std::move(task));
  }
  return std::shared_ptr<JobFeed>(entry.get(),
                                  [this, entry](JobFeed*) { Stop(*entry); });
}

void TransientJobs::Run(Entry& entry, const ReserveMemory& reserve_memory) {
  LeaveQueue(entry);
  entry.Begin();
  runtime_.observer->OnState(entry.key.owner, entry.job());
  absl::StatusOr<v1::Result> outcome = runtime_.Solve(
      entry.request,
      {.cancel = &entry.stop,
       .on_progress = [&](const v1::Progress& progress,
                          const auto& /*checkpoint*/) { entry.Add(progress); },
       .on_activity = [&](const v1::Activity& now) { entry.Add(now); },
       .reserve_memory = reserve_memory});
  End(entry, std::move(outcome));
}

void TransientJobs::Stop(Entry& entry) {
  entry.stop = true;
  if (!scheduler_.Withdraw(entry.key.id)) return;
  LeaveQueue(entry);
  End(entry, CancelledBeforeStart());
}

void TransientJobs::LeaveQueue(Entry& entry) {
  entry.share.Release();
  const std::lock_guard lock(mutex_);
  --waiting_[entry.key.owner];
}

void TransientJobs::End(Entry& entry, absl::StatusOr<v1::Result> outcome) {
  if (entry.drained && FinalState(outcome) == v1::JOB_STATE_CANCELLED) {
    outcome = absl::UnavailableError(
        "the server shut down during the solve; a submitted job would have "
        "been resumed");
  }
  const int64_t bytes = entry.End(std::move(outcome));
  entry.request = v1::SolveRequest();
  runtime_.observer->OnState(entry.key.owner, entry.job());

  const std::lock_guard lock(mutex_);
  if (bytes > kKeptBytes) {
    entries_.erase(entry.key.id);
    return;
  }
  ended_.emplace_back(entry.key.id, bytes);
  ended_bytes_ += bytes;
  while (std::ssize(ended_) > runtime_.kept_solves ||
         ended_bytes_ > kKeptBytes) {
    entries_.erase(ended_.front().first);
    ended_bytes_ -= ended_.front().second;
    ended_.pop_front();
  }
}

absl::StatusOr<std::shared_ptr<TransientJobs::Entry>> TransientJobs::Find(
    const JobKey& key) {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(key.id);
  if (found == entries_.end() || found->second->key.owner != key.owner) {
    return JobNotFound(key.id);
  }
  return found->second;
}

absl::StatusOr<std::shared_ptr<JobFeed>> TransientJobs::Open(
    const JobKey& key) {
  return Find(key);
}

absl::StatusOr<std::vector<v1::Job>> TransientJobs::List(
    const std::string& owner, const v1::ListJobsRequest& query) {
  std::vector<v1::Job> jobs;
  const std::lock_guard lock(mutex_);
  auto next = query.page_token().empty()
                  ? entries_.end()
                  : entries_.lower_bound(query.page_token());
  while (next != entries_.begin() && std::ssize(jobs) < query.page_size()) {
    Entry& entry = *(--next)->second;
    if (entry.key.owner != owner) continue;
    if (v1::Job job = entry.job(); Matches(job, query)) {
      jobs.push_back(std::move(job));
    }
  }
  return jobs;
}

absl::Status TransientJobs::Cancel(const JobKey& key) {
  WPMM_ASSIGN_OR_RETURN(const auto entry, Find(key));
  Stop(*entry);
  return absl::OkStatus();
}

absl::Status TransientJobs::Delete(const JobKey& key) {
  WPMM_RETURN_IF_ERROR(Cancel(key));
  const std::lock_guard lock(mutex_);
  entries_.erase(key.id);
  return absl::OkStatus();
}

void TransientJobs::Drain() {
  std::unique_lock lock(mutex_);
  draining_ = true;
  const auto entries = entries_;
  lock.unlock();
  for (const auto& [id, entry] : entries) {
    entry->drained = true;
    Stop(*entry);
  }
}

}  // namespace wpmm::jobs
