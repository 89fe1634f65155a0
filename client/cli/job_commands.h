// The commands for durable jobs: submit, watch, result, cancel, delete, jobs.

#ifndef WPMM_CLIENT_CLI_JOB_COMMANDS_H_
#define WPMM_CLIENT_CLI_JOB_COMMANDS_H_

#include "client/cli/command.h"

namespace wpmm::cli {

void AddJobCommands(CLI::App& app, Action& action);

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_JOB_COMMANDS_H_
