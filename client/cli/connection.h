// The flags that say which server to use, and the client that they make.

#ifndef WPMM_CLIENT_CLI_CONNECTION_H_
#define WPMM_CLIENT_CLI_CONNECTION_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/command.h"
#include "client/cpp/client.h"

namespace wpmm::cli {

struct ConnectionFlags {
  std::string server;  // Empty: solve in this process.
  std::string token_file;
  client::ConnectOptions options;
  // The security flags and variables that were given no value.
  std::vector<std::string> left_empty;
};

void AddConnectionFlags(CLI::App& command, ConnectionFlags& flags);

absl::StatusOr<client::Client> Connect(const ConnectionFlags& flags);
// For commands that mean nothing without a server.
absl::StatusOr<client::Client> ConnectRemote(const ConnectionFlags& flags);

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_CONNECTION_H_
