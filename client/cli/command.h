// What all commands share: how one is registered, interrupted and ended.

#ifndef WPMM_CLIENT_CLI_COMMAND_H_
#define WPMM_CLIENT_CLI_COMMAND_H_

#include <atomic>
#include <functional>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}  // namespace CLI

namespace wpmm::cli {

enum ExitCode {
  kSuccess = 0,
  kNotSolved = 1,
  kBadInput = 2,
  kServerFailure = 3
};

// The work of the command that the arguments chose. A command's parse callback
// sets it, and main runs it and reports its error.
using Action = std::function<absl::StatusOr<ExitCode>()>;

// Prints the error and returns its exit code.
ExitCode ReportError(const absl::Status& status);

// Writes all of `text` to standard output.
absl::StatusOr<ExitCode> PrintOut(absl::string_view text);

// Prints "note: text" on stderr, with control characters escaped.
void PrintNote(absl::string_view text);

// From now on, Ctrl-C and SIGTERM set the returned flag. A second one, a moment
// later, ends the process.
const std::atomic<bool>* CatchInterrupts();

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_COMMAND_H_
