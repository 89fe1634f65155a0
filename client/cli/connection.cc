#include "client/cli/connection.h"

#include "CLI/CLI.hpp"
#include "client/cpp/embedded.h"

namespace wpmm::cli {

void AddConnectionFlags(CLI::App& command, ConnectionFlags& flags) {
  const std::string group = "Server";
  command
      .add_option("--server", flags.server,
                  "Use this server; without one, solve in this process")
      ->type_name("HOST:PORT")
      ->envname("WPMM_SERVER")
      ->group(group);
  command
      .add_option("--token-file", flags.token_file,
                  "Send the first token of this file")
      ->type_name("FILE")
      ->envname("WPMM_TOKEN_FILE")
      ->group(group);
}

absl::StatusOr<client::Client> Connect(const ConnectionFlags& flags) {
  if (flags.server.empty()) return client::StartEmbedded();
  client::ConnectOptions options = flags.options;
  if (!flags.token_file.empty()) {
    auto token = client::ReadTokenFile(flags.token_file);
    if (!token.ok())
      return absl::InvalidArgumentError(token.status().message());
    options.token = *std::move(token);
  }
  return client::Client::Connect(flags.server, options);
}

}  // namespace wpmm::cli
