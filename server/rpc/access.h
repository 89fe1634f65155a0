// Who may call: bearer tokens and their owners, and the TLS material. The API
// and the page share these.

#ifndef WPMM_SERVER_RPC_ACCESS_H_
#define WPMM_SERVER_RPC_ACCESS_H_

#include <functional>
#include <string>

#include "absl/status/statusor.h"

namespace wpmm::rpc {

// From the value of an "authorization" header, which may be empty, to the
// caller's name as an owner of jobs; or UNAUTHENTICATED.
using Authenticate =
    std::function<absl::StatusOr<std::string>(const std::string&)>;

// Paths of PEM files.
struct TlsFiles {
  std::string cert;
  std::string key;
  // If set, every call but a health check needs a certificate signed by this.
  std::string client_ca;

  bool enabled() const { return !cert.empty(); }
  bool mutual() const { return !client_ca.empty(); }
};

inline absl::Status NoClientCertificate() {
  return absl::UnauthenticatedError("this server needs a client certificate");
}

}  // namespace wpmm::rpc

#endif  // WPMM_SERVER_RPC_ACCESS_H_
