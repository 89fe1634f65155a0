// The API's TLS, from files that are checked before anything listens.

#ifndef WPMM_SERVER_RPC_TLS_H_
#define WPMM_SERVER_RPC_TLS_H_

#include <grpcpp/security/server_credentials.h>

#include <memory>

#include "absl/status/statusor.h"
#include "server/rpc/access.h"

namespace wpmm::rpc {

// Plain text if `tls` is not enabled. An error names the flag at fault.
absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> CredentialsFrom(
    const TlsFiles& tls);

}  // namespace wpmm::rpc

#endif  // WPMM_SERVER_RPC_TLS_H_
