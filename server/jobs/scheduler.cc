#include "server/jobs/scheduler.h"

#include <algorithm>
#include <iterator>

namespace wpmm::jobs {
namespace {

// How far down an owner's queue to look for a task that can start. It bounds
// the time under the lock when a long queue is short of memory.
constexpr int kLookAhead = 256;

}  // namespace

Scheduler::Scheduler(int workers, int64_t max_memory)
    : max_memory_(max_memory), worker_count_(workers) {
  for (int i = 0; i < workers; ++i) workers_.emplace_back([this] { Work(); });
}

Scheduler::~Scheduler() { Join(); }

void Scheduler::Enqueue(Task task) {
  {
    const std::lock_guard lock(mutex_);
    task.memory_bytes = std::min(task.memory_bytes, max_memory_);
    Owner& owner = owners_[task.owner];
    const Rank rank(-int64_t{task.priority}, task.id);
    waiting_[task.id] = {&owner, rank};
    owner.waiting[rank] = std::move(task);
  }
  changed_.notify_one();
}

bool Scheduler::Withdraw(const std::string& id) {
  const std::lock_guard lock(mutex_);
  if (!waiting_.contains(id)) return false;
  Remove(id);
  changed_.notify_one();  // It may have held others back.
  return true;
}

void Scheduler::Close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  changed_.notify_all();
}

void Scheduler::Join() {
  Close();
  for (std::thread& worker : workers_) worker.join();
  workers_.clear();
}

Load Scheduler::load() const {
  const std::lock_guard lock(mutex_);
  return {.workers = worker_count_,
          .running = static_cast<int>(running_.size()),
          .waiting = static_cast<int>(waiting_.size()),
          .memory_bytes = MemoryInUse(),
          .max_memory = max_memory_};
}

int Scheduler::Place(const std::string& id) const {
  const std::lock_guard lock(mutex_);
  const auto found = waiting_.find(id);
  if (found == waiting_.end()) {
    const bool starting =
        std::any_of(running_.begin(), running_.end(),
                    [&](const Running& running) { return running.id == id; });
    return starting ? 1 : static_cast<int>(waiting_.size()) + 1;
  }
  const Owner& own = *found->second.first;
  const int64_t rounds = std::distance(own.waiting.begin(),
                                       own.waiting.find(found->second.second));
  int64_t place = 1;
  for (const auto& [name, owner] : owners_) {
    place += std::min<int64_t>(std::ssize(owner.waiting),
                               rounds + (owner.GoesBefore(own) ? 1 : 0));
  }
  return static_cast<int>(place);
}

void Scheduler::Work() {
  std::unique_lock lock(mutex_);
  while (!closed_) {
    std::optional<Task> task = TakeNext();
    if (!task) {
      changed_.wait(lock);
      continue;
    }
    Owner& owner = owners_[task->owner];
    ++owner.running;
    owner.last_turn = ++turn_;
    const auto running = running_.insert(
        running_.end(), {task->id, task->memory_bytes, task->suspect, turn_});
    if (!waiting_.empty()) changed_.notify_one();  // More may fit.
    lock.unlock();
    task->run([&, base = task->memory_bytes](int64_t extra) {
      const std::lock_guard reserving(mutex_);
      const int64_t held = running->memory_bytes - base;
      if (extra - held > max_memory_ - MemoryInUse()) return false;
      running->memory_bytes = base + std::max(held, extra);
      return true;
    });
    task.reset();
    lock.lock();
    running_.erase(running);
    --owner.running;
  }
}

std::optional<Task> Scheduler::TakeNext() {
  std::vector<const Owner*> line;
  for (const auto& [name, owner] : owners_) {
    if (!owner.waiting.empty()) line.push_back(&owner);
  }
  std::sort(line.begin(), line.end(),
            [](const Owner* a, const Owner* b) { return a->GoesBefore(*b); });
  for (const Owner* owner : line) {
    int seen = 0;
    for (const auto& [rank, task] : owner->waiting) {
      if (Admit(task)) return Remove(task.id);
      if (++seen == kLookAhead) break;
    }
  }
  // New arrivals may have pushed the blocked task beyond the look-ahead.
  if (blocked_) {
    const auto& [owner, rank] = waiting_.at(blocked_->id);
    const Task& task = owner->waiting.at(rank);
    if (Admit(task)) return Remove(task.id);
  }
  return std::nullopt;
}

bool Scheduler::Admit(const Task& task) {
  if (task.suspect && std::any_of(running_.begin(), running_.end(),
                                  [](const Running& r) { return r.suspect; })) {
    return false;
  }
  if (task.memory_bytes > max_memory_ - MemoryInUse()) {
    if (!blocked_) blocked_ = {task.id, task.memory_bytes, turn_};
    return false;
  }
  return !blocked_ || blocked_->id == task.id ||
         task.memory_bytes <= max_memory_ - blocked_->memory_bytes -
                                  MemoryInUse(blocked_->since_turn);
}

Task Scheduler::Remove(const std::string& id) {
  if (blocked_ && blocked_->id == id) blocked_.reset();
  const auto [owner, rank] = waiting_.extract(id).mapped();
  return std::move(owner->waiting.extract(rank).mapped());
}

int64_t Scheduler::MemoryInUse(uint64_t after_turn) const {
  int64_t bytes = 0;
  for (const Running& running : running_) {
    if (running.turn > after_turn) bytes += running.memory_bytes;
  }
  return bytes;
}

}  // namespace wpmm::jobs
