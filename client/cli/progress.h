// Shows a running solve on stderr.

#ifndef WPMM_CLIENT_CLI_PROGRESS_H_
#define WPMM_CLIENT_CLI_PROGRESS_H_

#include <chrono>
#include <optional>
#include <string>

#include "client/cli/command.h"
#include "client/cpp/client.h"

namespace wpmm::cli {

// Adds --progress; `mode` becomes "auto", "json" or "none".
void AddProgressFlag(CLI::App& command, std::string& mode);

// In "auto" mode, a table of some iterations, below which a terminal shows the
// latest one with a bar. In "json" mode, an object for every iteration.
class ProgressDisplay {
 public:
  explicit ProgressDisplay(const std::string& mode);
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  // Ends the table with the last iteration.
  ~ProgressDisplay();

  // They refer to this display.
  client::Callbacks callbacks();

 private:
  void OnJob(const v1::Job& job);
  void OnProgress(const v1::Progress& progress);
  void Say(const std::string& line);
  void PrintRow(const v1::Progress& progress);
  void DrawLiveRow(const v1::Progress& progress);

  const bool json_;
  const bool table_;
  const bool live_;
  double tolerance_ = 1e-4;
  bool page_shown_ = false;
  std::optional<v1::Progress> printed_;
  std::optional<v1::Progress> pending_;
  std::chrono::steady_clock::time_point drawn_at_;
};

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_PROGRESS_H_
