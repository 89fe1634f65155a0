// `wpmm predict`: cells and new rows from a saved result.

#ifndef WPMM_CLIENT_CLI_PREDICT_COMMAND_H_
#define WPMM_CLIENT_CLI_PREDICT_COMMAND_H_

#include "client/cli/command.h"

namespace wpmm::cli {

void AddPredictCommand(CLI::App& app, Action& action);

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_PREDICT_COMMAND_H_
