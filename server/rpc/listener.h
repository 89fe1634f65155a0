// Accepts the connections of a gRPC server. gRPC's own listener has no cap on
// them, and stops for good the first time that it finds no free descriptor.

#ifndef WPMM_SERVER_RPC_LISTENER_H_
#define WPMM_SERVER_RPC_LISTENER_H_

#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "server/rpc/address.h"

namespace wpmm::rpc {

// Raises the process's limit on descriptors as far as it may go.
void RaiseDescriptorLimit();

class Listener {
 public:
  // Takes over a connected socket. The first argument is the listening one.
  using Handle = std::function<void(int, int)>;

  // Listens at each address of the host. Connections leave some descriptors to
  // the store and the page; those `for_probes` may use a part of them.
  static absl::StatusOr<std::unique_ptr<Listener>> Bind(const Address& address,
                                                        bool for_probes);
  ~Listener();

  int port() const { return port_; }
  // Accepts on a thread of its own, until destroyed.
  void Start(Handle handle);
  // Whether a new connection would be kept, rather than closed at once.
  bool HasRoom() const;

 private:
  explicit Listener(bool for_probes) : for_probes_(for_probes) {}

  bool Listen(const Address& address);
  bool MayKeep(int descriptor) const;
  void Accept(int socket, const Handle& handle) const;

  const bool for_probes_;
  int port_ = 0;
  std::vector<int> sockets_;
  std::jthread thread_;
};

}  // namespace wpmm::rpc

#endif  // WPMM_SERVER_RPC_LISTENER_H_
