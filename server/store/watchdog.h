// Frees a call that waits on a frozen database. Such a server's kernel still
// acknowledges every packet, so TCP alone would wait for ever.

#ifndef WPMM_SERVER_STORE_WATCHDOG_H_
#define WPMM_SERVER_STORE_WATCHDOG_H_

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>

namespace wpmm::store {

// A slow call is not cut short: the socket is shut only if the server does not
// answer on another connection either.
class Watchdog {
 public:
  // Takes over `socket`, a duplicate of the connection's descriptor. `answers`
  // must return within seconds.
  Watchdog(int socket, std::function<bool()> answers);
  ~Watchdog();

  // Runs `call`, which waits on the socket.
  template <typename Call>
  auto Guard(Call call) {
    Turn();
    auto result = call();
    Turn();
    return result;
  }

 private:
  void Turn();
  void Watch();

  const int socket_;
  const std::function<bool()> answers_;
  std::mutex mutex_;
  std::condition_variable closed_;
  bool closing_ = false;
  uint64_t turns_ = 0;  // Odd during a call.
  std::thread thread_;
};

}  // namespace wpmm::store

#endif  // WPMM_SERVER_STORE_WATCHDOG_H_
