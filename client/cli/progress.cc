#include "client/cli/progress.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "CLI/CLI.hpp"
#include "absl/strings/str_format.h"
#include "proto/formats/input.h"
#include "proto/formats/solution.h"

namespace wpmm::cli {
namespace {

constexpr const char* kClearLine = "\r\x1b[K";
constexpr auto kRedrawInterval = std::chrono::milliseconds(50);
// The table gains a row when the count has doubled, or after this long.
constexpr double kSecondsBetweenRows = 5;

bool IsCapableTerminal() {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && terminal != nullptr &&
         std::string(terminal) != "dumb";
}

size_t TerminalWidth() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0
             ? size.ws_col
             : 80;
}

std::string TableRow(const v1::Progress& progress) {
  return absl::StrFormat(
      "%6d %14.8g %14s %8s %8.1e %5d %8.2f", progress.iteration(),
      progress.objective(),
      progress.has_bound() ? absl::StrFormat("%.8g", progress.bound()) : "-",
      progress.has_gap() ? absl::StrFormat("%.1e", progress.gap()) : "-",
      progress.infeasibility(), progress.rank(), progress.seconds());
}

std::string JsonRow(const v1::Progress& progress) {
  std::string text = absl::StrCat("{\"iteration\":", progress.iteration());
  const auto add = [&](const char* key, double value, bool known = true) {
    absl::StrAppend(&text, ",\"", key, "\":");
    known&& std::isfinite(value) ? formats::AppendNumber(text, value)
                                 : absl::StrAppend(&text, "null");
  };
  add("objective", progress.objective());
  add("bound", progress.bound(), progress.has_bound());
  add("gap", progress.gap(), progress.has_gap());
  add("infeasibility", progress.infeasibility());
  add("rank", progress.rank());
  add("step", progress.step());
  add("penalty", progress.penalty());
  add("seconds", progress.seconds());
  return text + "}";
}

}  // namespace

void AddProgressFlag(CLI::App& command, std::string& mode) {
  mode = "auto";
  command
      .add_option("--progress", mode,
                  "On stderr: a table, a JSON object for each\niteration, or "
                  "nothing [auto]")
      ->check(CLI::IsMember({"auto", "json", "none"}).description(""))
      ->type_name("auto|json|none")
      ->group("Output");
}

ProgressDisplay::ProgressDisplay(const std::string& mode)
    : json_(mode == "json"),
      table_(mode == "auto"),
      live_(table_ && IsCapableTerminal()) {}

ProgressDisplay::~ProgressDisplay() {
  if (pending_) PrintRow(*pending_);
  if (printed_) Say("");
}

client::Callbacks ProgressDisplay::callbacks() {
  client::Callbacks callbacks;
  if (json_ || table_)
    callbacks.on_progress = [this](const v1::Progress& progress) {
      OnProgress(progress);
    };
  if (!table_) return callbacks;
  callbacks.on_job = [this](const v1::Job& job) { OnJob(job); };
  callbacks.on_skipped = [this](int count) {
    Say(absl::StrCat("(the server kept no record of ", count, " iterations)"));
  };
  callbacks.on_reconnect = [this](const absl::Status& status) {
    Say(absl::StrCat("reconnecting: ", status.message()));
  };
  return callbacks;
}

void ProgressDisplay::OnJob(const v1::Job& job) {
  if (job.options().has_tolerance()) tolerance_ = job.options().tolerance();
  if (!job.page_url().empty() && !std::exchange(page_shown_, true))
    Say("watch it at " + job.page_url());
  if (job.state() == v1::JOB_STATE_QUEUED) Say("queued: waiting for a worker");
}

void ProgressDisplay::OnProgress(const v1::Progress& progress) {
  if (json_) {
    Say(JsonRow(progress));
  } else if (!printed_ || progress.iteration() / 2 >= printed_->iteration() ||
             progress.seconds() >= printed_->seconds() + kSecondsBetweenRows) {
    PrintRow(progress);
  } else {
    pending_ = progress;
    if (live_) DrawLiveRow(progress);
  }
}

void ProgressDisplay::Say(const std::string& line) {
  std::fprintf(stderr, "%s%s\n", live_ ? kClearLine : "",
               formats::Printable(line).c_str());
}

void ProgressDisplay::PrintRow(const v1::Progress& progress) {
  if (!printed_)
    Say(absl::StrFormat("%6s %14s %14s %8s %8s %5s %8s", "iter", "objective",
                        "bound", "gap", "infeas", "rank", "seconds"));
  Say(TableRow(progress));
  printed_ = progress;
  pending_.reset();
}

void ProgressDisplay::DrawLiveRow(const v1::Progress& progress) {
  const auto now = std::chrono::steady_clock::now();
  if (now - drawn_at_ < kRedrawInterval) return;
  drawn_at_ = now;
  // The bar fills as the error falls, in digits, from 1 to the tolerance.
  constexpr int kBarWidth = 7;
  const double error =
      std::max({progress.has_gap() ? std::abs(progress.gap()) : 1,
                progress.infeasibility(), tolerance_});
  const int filled =
      error < 1
          ? static_cast<int>(kBarWidth * std::log(error) / std::log(tolerance_))
          : 0;
  const std::string row = absl::StrFormat("%s [%-*s]", TableRow(progress),
                                          kBarWidth, std::string(filled, '#'));
  std::fprintf(stderr, "%s%s", kClearLine,
               row.substr(0, TerminalWidth() - 1).c_str());
}

}  // namespace wpmm::cli
