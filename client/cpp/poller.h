// Looks at something every few milliseconds, on a thread of its own. A signal
// handler can do no more than set a flag, and a blocked read cannot see one.

#ifndef WPMM_CLIENT_CPP_POLLER_H_
#define WPMM_CLIENT_CPP_POLLER_H_

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

namespace wpmm::client {

class Poller {
 public:
  static constexpr std::chrono::milliseconds kInterval{20};

  // Calls `poll` until it returns true, or this is destroyed.
  explicit Poller(std::function<bool()> poll)
      : thread_([this, poll = std::move(poll)] {
          std::unique_lock lock(mutex_);
          while (!wake_.wait_for(lock, kInterval, [&] { return done_; })) {
            if (poll()) return;
          }
        }) {}

  ~Poller() {
    {
      const std::lock_guard lock(mutex_);
      done_ = true;
    }
    wake_.notify_one();
    thread_.join();
  }

 private:
  std::mutex mutex_;
  std::condition_variable wake_;
  bool done_ = false;
  std::thread thread_;
};

}  // namespace wpmm::client

#endif  // WPMM_CLIENT_CPP_POLLER_H_
