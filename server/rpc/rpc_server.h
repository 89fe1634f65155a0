// wpmm.v1.SolverService and gRPC's health service on a port, or on a channel
// inside the process.

#ifndef WPMM_SERVER_RPC_RPC_SERVER_H_
#define WPMM_SERVER_RPC_RPC_SERVER_H_

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/jobs/job_manager.h"
#include "server/rpc/access.h"

namespace grpc {
class Channel;
class Server;
class Service;
}  // namespace grpc

namespace wpmm::rpc {

struct RpcOptions {
  std::string listen;  // HOST:PORT; empty for no port.
  TlsFiles tls;
  Authenticate authenticate;  // Empty lets everyone in, as one owner.
  // Told the method and outcome of each call of the solver service.
  std::function<void(const char*, const absl::Status&)> on_call;
};

class RpcServer {
 public:
  // `jobs` must outlive the server. If null, only health is served.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(
      jobs::JobManager* jobs, const RpcOptions& options);
  // Gives open calls a moment to end, then cuts them off.
  ~RpcServer();

  int port() const { return port_; }
  std::shared_ptr<grpc::Channel> InProcessChannel();
  // Turns health to NOT_SERVING for good.
  void ReportDraining();

 private:
  RpcServer();

  std::unique_ptr<grpc::Service> service_;
  std::unique_ptr<grpc::Server> server_;
  int port_ = 0;
};

}  // namespace wpmm::rpc

#endif  // WPMM_SERVER_RPC_RPC_SERVER_H_
