// The `wpmm` command.

#include <exception>
#include <new>

#include "CLI/CLI.hpp"
#include "client/cli/command.h"
#include "client/cli/inspect_command.h"
#include "client/cli/job_commands.h"
#include "client/cli/predict_command.h"
#include "client/cli/solve_command.h"

namespace wpmm::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  wpmm solve maxcut graph.txt --output sides.csv
  wpmm solve matrix ratings.csv --center --nuclear auto --output filled.csv
  wpmm solve sdp theta.dat-s --server localhost:50051 --json
  wpmm inspect ratings.csv
  wpmm solve covariance --help

Ctrl-C stops a solve with the best point so far. The exit code is 0 when solved,
1 for any other status, 2 for bad input, and 3 when the server fails or refuses.)";

// Names the word that is not a command, where CLI11 only asks for one.
std::string UsageError(const CLI::App& app, const CLI::ParseError& error) {
  const CLI::App* reached = &app;
  std::string path = app.get_name();
  while (!reached->get_subcommands().empty()) {
    reached = reached->get_subcommands().front();
    path += " " + reached->get_name();
  }
  if (reached->get_require_subcommand_min() == 0)
    return std::string(error.what()) + "; see \"" + path + " --help\"";
  std::string message = "expected one of";
  for (const CLI::App* choice : reached->get_subcommands({}))
    message += " " + choice->get_name() + ",";
  message.pop_back();
  if (!reached->remaining().empty())
    message += ", but found \"" + reached->remaining().front() + "\"";
  return message + "; see \"" + path + " --help\"";
}

int Main(int argc, char** argv) {
  CLI::App app(
      "Solves large convex low-rank problems, with a proof of the answer's "
      "quality.",
      "wpmm");
  app.set_version_flag("--version", "wpmm " WPMM_VERSION);
  app.get_formatter()->column_width(32);
  app.footer(kExamples);
  app.require_subcommand(1);
  Action action;
  AddSolveCommand(app, action);
  AddPredictCommand(app, action);
  AddInspectCommand(app, action);
  AddJobCommands(app, action);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    return ReportError(absl::InvalidArgumentError(UsageError(app, error)));
  }
  const absl::StatusOr<ExitCode> code = action();
  return code.ok() ? *code : ReportError(code.status());
}

}  // namespace
}  // namespace wpmm::cli

int main(int argc, char** argv) {
  try {
    return wpmm::cli::Main(argc, argv);
  } catch (const std::bad_alloc&) {
    return wpmm::cli::ReportError(absl::InvalidArgumentError(
        "the problem does not fit in this machine's memory"));
  } catch (const std::exception& error) {
    return wpmm::cli::ReportError(absl::InternalError(error.what()));
  }
}
