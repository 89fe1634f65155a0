#include "server/rpc/rpc_server.h"

#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/service_type.h>

#include <algorithm>
#include <chrono>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "proto/cpp/credentials.h"
#include "proto/cpp/status_macros.h"
#include "server/rpc/address.h"
#include "server/rpc/solver_service.h"

namespace wpmm::rpc {
namespace {

// Each open call holds a thread. Beyond this many, gRPC refuses new calls.
constexpr int kMaxCalls = 4096;
// A vanished client frees its worker after a ping goes unanswered.
constexpr int kPingEveryMs = 60'000;
constexpr int kPingTimeoutMs = 60'000;
constexpr int kClientPingMs = 5'000;
constexpr std::chrono::seconds kShutdownGrace(1);

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> Credentials(
    const TlsFiles& tls) {
  if (!tls.enabled()) return grpc::InsecureServerCredentials();
  // A certificate is verified if given but demanded call by call, which leaves
  // health open.
  grpc::SslServerCredentialsOptions options(
      tls.mutual() ? GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY
                   : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE);
  auto& pair = options.pem_key_cert_pairs.emplace_back();
  WPMM_ASSIGN_OR_RETURN(pair.cert_chain, credentials::ReadPem(tls.cert));
  WPMM_ASSIGN_OR_RETURN(pair.private_key, credentials::ReadPem(tls.key));
  WPMM_ASSIGN_OR_RETURN(options.pem_root_certs,
                        credentials::ReadPem(tls.client_ca));
  return grpc::SslServerCredentials(options);
}

// gRPC's own refusal cannot name our flag, so it stands well above the limit.
int MaxMessageBytes(int64_t max_request_bytes) {
  constexpr int64_t kMost = std::numeric_limits<int>::max();
  constexpr int64_t kSlack = int64_t{64} << 20;
  return static_cast<int>(std::min(max_request_bytes, kMost - kSlack) + kSlack);
}

}  // namespace

RpcServer::RpcServer() = default;

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(
    jobs::JobManager* jobs, const RpcOptions& options) {
  std::unique_ptr<RpcServer> server(new RpcServer);
  const bool listens = !options.listen.empty();
  grpc::EnableDefaultHealthCheckService(listens);
  grpc::ServerBuilder builder;
  if (listens) {
    WPMM_ASSIGN_OR_RETURN(const auto credentials, Credentials(options.tls));
    builder.AddListeningPort(options.listen, credentials, &server->port_);
  }
  if (jobs != nullptr) {
    server->service_ = MakeSolverService(*jobs, options);
    builder.RegisterService(server->service_.get());
    builder.SetMaxReceiveMessageSize(
        MaxMessageBytes(jobs->runtime().max_request_bytes));
  }
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kMaxCalls));
  // Else a second server on the port would silently take half of the calls.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPingEveryMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingTimeoutMs);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(
      GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, kClientPingMs);
  server->server_ = builder.BuildAndStart();
  if (server->server_ == nullptr) {
    const absl::Status status = CannotListen(options.listen);
    if (!options.tls.enabled()) return status;
    return absl::UnavailableError(absl::StrCat(
        status.message(), ", or --tls-key does not match --tls-cert"));
  }
  if (listens) {
    server->server_->GetHealthCheckService()->SetServingStatus(
        "wpmm.v1.SolverService", true);
  }
  return server;
}

RpcServer::~RpcServer() {
  if (server_ == nullptr) return;
  server_->Shutdown(std::chrono::system_clock::now() + kShutdownGrace);
}

std::shared_ptr<grpc::Channel> RpcServer::InProcessChannel() {
  return server_->InProcessChannel({});
}

void RpcServer::ReportDraining() {
  if (auto* health = server_->GetHealthCheckService()) health->Shutdown();
}

}  // namespace wpmm::rpc
