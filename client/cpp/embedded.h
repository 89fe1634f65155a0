// The service inside the caller's own process: no port, no files, no durable
// jobs. Link wpmm::embedded.

#ifndef WPMM_CLIENT_CPP_EMBEDDED_H_
#define WPMM_CLIENT_CPP_EMBEDDED_H_

#include "absl/status/statusor.h"
#include "client/cpp/client.h"

namespace wpmm::client {

// Starts a service that runs one solve at a time on all the cores granted to
// the process. It stops with the last copy of the client.
absl::StatusOr<Client> StartEmbedded();

}  // namespace wpmm::client

#endif  // WPMM_CLIENT_CPP_EMBEDDED_H_
