#include "server/rpc/listener.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <set>
#include <string>
#include <utility>

namespace wpmm::rpc {
namespace {

// Enough for the store's connections, the page's and the probes'.
constexpr rlim_t kSpareDescriptors = 128;
constexpr rlim_t kProbeDescriptors = 16;
// After accept() has failed for want of descriptors or memory.
constexpr std::chrono::milliseconds kAcceptPause(50);

void SetOption(int socket, int level, int option, int value) {
  setsockopt(socket, level, option, &value, sizeof(value));
}

// The port lies at the same place in IPv4's addresses and in IPv6's.
in_port_t& PortOf(sockaddr_storage& address) {
  return reinterpret_cast<sockaddr_in&>(address).sin_port;
}

}  // namespace

void RaiseDescriptorLimit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

absl::StatusOr<std::unique_ptr<Listener>> Listener::Bind(const Address& address,
                                                         bool for_probes) {
  std::unique_ptr<Listener> listener(new Listener(for_probes));
  // Either wildcard means both kinds of address, where the machine has both.
  const bool listens = address.IsWildcard()
                           ? listener->Listen({"::", address.port}) ||
                                 listener->Listen({"0.0.0.0", address.port})
                           : listener->Listen(address);
  if (!listens) return CannotListen(address.ToString());
  return listener;
}

Listener::~Listener() {
  thread_.request_stop();
  for (const int socket : sockets_)
    shutdown(socket, SHUT_RDWR);  // Ends poll().
  if (thread_.joinable()) thread_.join();
  for (const int socket : sockets_) close(socket);
}

bool Listener::Listen(const Address& address) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (getaddrinfo(address.host.c_str(), nullptr, &hints, &first) != 0)
    return false;
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> found(first,
                                                                 freeaddrinfo);
  port_ = address.port;
  std::set<std::string> seen;
  for (const addrinfo* one = first; one != nullptr; one = one->ai_next) {
    const char* bytes = reinterpret_cast<const char*>(one->ai_addr);
    if (!seen.emplace(bytes, one->ai_addrlen).second) continue;
    const int file =
        socket(one->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (file < 0) continue;
    SetOption(file, SOL_SOCKET, SO_REUSEADDR, 1);
    if (one->ai_family == AF_INET6)
      SetOption(file, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    sockaddr_storage storage{};
    std::memcpy(&storage, bytes, one->ai_addrlen);
    PortOf(storage) = htons(port_);
    auto* name = reinterpret_cast<sockaddr*>(&storage);
    socklen_t length = one->ai_addrlen;
    if (bind(file, name, length) == 0 && listen(file, SOMAXCONN) == 0 &&
        getsockname(file, name, &length) == 0) {
      port_ = ntohs(PortOf(storage));
      sockets_.push_back(file);
      continue;
    }
    // With a part of its addresses, a server would silently miss some calls.
    const bool taken = errno == EADDRINUSE;
    close(file);
    if (taken) return false;
  }
  return !sockets_.empty();
}

void Listener::Start(Handle handle) {
  thread_ = std::jthread(
      [this, handle = std::move(handle)](const std::stop_token& stop) {
        std::vector<pollfd> waits;
        waits.reserve(sockets_.size());
        for (const int socket : sockets_) waits.push_back({socket, POLLIN, 0});
        while (!stop.stop_requested()) {
          if (poll(waits.data(), waits.size(), -1) <= 0) continue;
          for (const pollfd& wait : waits) {
            if (wait.revents != 0 && !stop.stop_requested())
              Accept(wait.fd, handle);
          }
        }
      });
}

void Listener::Accept(int socket, const Handle& handle) const {
  const int connection =
      accept4(socket, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (connection < 0) {
    if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS ||
        errno == ENOMEM) {
      std::this_thread::sleep_for(kAcceptPause);
    }
  } else if (MayKeep(connection)) {
    SetOption(connection, IPPROTO_TCP, TCP_NODELAY, 1);
    handle(socket, connection);
  } else {
    close(connection);
  }
}

// A new descriptor gets the lowest free number, so that number tells how few
// are left, with no need to know when gRPC closes one.
bool Listener::MayKeep(int descriptor) const {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlim_t spare = std::min(kSpareDescriptors, limit.rlim_cur / 2);
  const rlim_t extra = for_probes_ ? std::min(kProbeDescriptors, spare / 2) : 0;
  return static_cast<rlim_t>(descriptor) < limit.rlim_cur - spare + extra;
}

bool Listener::HasRoom() const {
  const int next = fcntl(sockets_.front(), F_DUPFD_CLOEXEC, 0);
  if (next < 0) return false;
  close(next);
  return MayKeep(next);
}

}  // namespace wpmm::rpc
