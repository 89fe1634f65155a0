// The workers, and the choice of what they run next. Owners share the workers
// evenly, an owner's tasks go by priority and then by age, and a task starts
// only when its memory is free.

#ifndef WPMM_SERVER_JOBS_SCHEDULER_H_
#define WPMM_SERVER_JOBS_SCHEDULER_H_

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

namespace wpmm::jobs {

// Asks that the running task may use this many bytes in all beyond those that
// it was admitted with.
using ReserveMemory = std::function<bool(int64_t)>;

struct Task {
  std::string id;  // Unique; older tasks sort first.
  std::string owner;
  int priority = 0;
  int64_t memory_bytes = 0;
  // It was running when a server died. Suspects run one at a time, so that
  // the next death is blamed on one of them only.
  bool suspect = false;
  std::function<void(const ReserveMemory&)> run;  // Must not throw.
};

struct Load {
  int workers = 0;
  int running = 0;
  int waiting = 0;
  int64_t memory_bytes = 0;  // Reserved by the running tasks.
  int64_t max_memory = 0;

  // Whether one more job may join `queued`. Those that idle workers are about
  // to take do not count as waiting.
  bool HasRoom(int64_t queued, int max_queue) const {
    return queued - (workers - running) < max_queue;
  }
};

class Scheduler {
 public:
  Scheduler(int workers, int64_t max_memory);
  ~Scheduler();

  // A task that asks for more than all the memory is given all of it.
  void Enqueue(Task task);
  // Drops a task. False if it is not waiting.
  bool Withdraw(const std::string& id);
  // Starts no more tasks.
  void Close();
  // Closes, and waits for the running tasks.
  void Join();

  Load load() const;
  // Where a task stands in line, from 1, if the owners take turns and nothing
  // else arrives. One that is yet to be enqueued comes last.
  int Place(const std::string& id) const;

 private:
  using Rank = std::pair<int64_t, std::string>;  // (-priority, id)
  struct Owner {
    std::map<Rank, Task> waiting;
    int running = 0;
    uint64_t last_turn = 0;

    bool GoesBefore(const Owner& other) const {
      return std::pair(running, last_turn) <
             std::pair(other.running, other.last_turn);
    }
  };
  struct Running {
    std::string id;
    int64_t memory_bytes;
    bool suspect;
    uint64_t turn;
  };
  // The first task in line that lacked memory. Others may overtake it only with
  // memory that it will not need, so it starts once those before it have ended.
  struct Blocked {
    std::string id;
    int64_t memory_bytes;
    uint64_t since_turn;
  };

  void Work();
  // These four need `mutex_`.
  std::optional<Task> TakeNext();
  bool Admit(const Task& task);
  Task Remove(const std::string& id);
  int64_t MemoryInUse(uint64_t after_turn = 0) const;

  const int64_t max_memory_;
  const int worker_count_;
  mutable std::mutex mutex_;  // Guards all below but `workers_`.
  std::condition_variable changed_;
  std::map<std::string, Owner> owners_;
  std::map<std::string, std::pair<Owner*, Rank>> waiting_;  // By id.
  std::list<Running> running_;
  std::optional<Blocked> blocked_;
  uint64_t turn_ = 0;  // Counts the tasks started.
  bool closed_ = false;
  std::vector<std::thread> workers_;
};

}  // namespace wpmm::jobs

#endif  // WPMM_SERVER_JOBS_SCHEDULER_H_
