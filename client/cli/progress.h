// Shows a running solve on stderr.

#ifndef WPMM_CLIENT_CLI_PROGRESS_H_
#define WPMM_CLIENT_CLI_PROGRESS_H_

#include <chrono>
#include <optional>
#include <string>

#include "client/cli/command.h"
#include "client/cpp/client.h"

namespace wpmm::cli {

struct ProgressFlags {
  std::string mode;  // "auto", "json" or "none".
  bool activity = false;
};

void AddProgressFlags(CLI::App& command, ProgressFlags& flags);

// In "auto" mode, a table of some iterations and sweeps, below which a terminal
// shows what the job is doing now. In "json" mode, an object for every
// iteration and, if asked, for every activity.
class ProgressDisplay {
 public:
  explicit ProgressDisplay(const ProgressFlags& flags);
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  // Ends the table with the last iteration.
  ~ProgressDisplay();

  // Shows a line above the rest, except among JSON. In a pipe it waits for the
  // table's first line, which scripts take as the sign that solving has begun.
  void SetHeading(const std::string& line);

  // They refer to this display.
  client::Callbacks callbacks();

 private:
  void OnJob(const v1::Job& job);
  void OnProgress(const v1::Progress& progress);
  void OnActivity(const v1::Activity& activity);
  void OnQueued(const v1::Activity& activity);
  void Say(const std::string& line);
  void PrintRow(const std::string& row, double seconds);
  void PrintIteration(const v1::Progress& progress);
  void DrawLiveRow(const std::string& row);
  std::string Bar(const v1::Progress& progress) const;

  const bool json_;
  const bool json_activity_;
  const bool table_;
  const bool live_;
  std::string heading_;  // Until it is shown.
  double tolerance_ = 1e-4;
  bool page_shown_ = false;
  std::optional<double> row_seconds_;  // Of the table's last row.
  std::optional<v1::Progress> printed_;
  std::optional<v1::Progress> pending_;
  int64_t printed_steps_ = 0;  // The inner steps at the last row of a sweep.
  std::optional<v1::Activity> printed_place_;
  std::chrono::steady_clock::time_point drawn_at_;
  bool drawn_ = false;  // A live row is on show.
};

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_PROGRESS_H_
