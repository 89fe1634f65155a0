// `wpmm solve`.

#ifndef WPMM_CLIENT_CLI_SOLVE_COMMAND_H_
#define WPMM_CLIENT_CLI_SOLVE_COMMAND_H_

#include "client/cli/command.h"

namespace wpmm::cli {

void AddSolveCommand(CLI::App& app, Action& action);

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_SOLVE_COMMAND_H_
