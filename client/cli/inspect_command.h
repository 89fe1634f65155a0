// `wpmm inspect`: says how a file is read, and solves nothing.

#ifndef WPMM_CLIENT_CLI_INSPECT_COMMAND_H_
#define WPMM_CLIENT_CLI_INSPECT_COMMAND_H_

#include "client/cli/command.h"

namespace wpmm::cli {

void AddInspectCommand(CLI::App& app, Action& action);

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_INSPECT_COMMAND_H_
