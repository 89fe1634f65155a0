#include "server/store/watchdog.h"

#include <sys/socket.h>
#include <unistd.h>

#include <chrono>
#include <utility>

namespace wpmm::store {
namespace {

// Few calls last this long, so the server is seldom asked whether it lives.
constexpr std::chrono::seconds kSuspectCall(1);

}  // namespace

Watchdog::Watchdog(int socket, std::function<bool()> answers)
    : socket_(socket),
      answers_(std::move(answers)),
      thread_([this] { Watch(); }) {}

Watchdog::~Watchdog() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  closed_.notify_one();
  thread_.join();
  close(socket_);
}

void Watchdog::Turn() {
  const std::lock_guard lock(mutex_);
  ++turns_;
}

void Watchdog::Watch() {
  std::unique_lock lock(mutex_);
  while (true) {
    const uint64_t seen = turns_;
    if (closed_.wait_for(lock, kSuspectCall, [&] { return closing_; })) return;
    if (turns_ != seen || seen % 2 == 0) continue;
    lock.unlock();
    const bool alive = answers_();
    lock.lock();
    if (!alive && turns_ == seen) shutdown(socket_, SHUT_RDWR);
  }
}

}  // namespace wpmm::store
