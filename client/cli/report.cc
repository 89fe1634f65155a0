#include "client/cli/report.h"

#include "CLI/CLI.hpp"
#include "proto/formats/output_file.h"
#include "server/jobs/history.h"
#include "server/web/view.h"

namespace wpmm::cli {

void AddReportFlag(CLI::App& command, std::string& path) {
  command
      .add_option("--report", path,
                  "Write the charts and the result as one HTML file")
      ->type_name("FILE")
      ->group("Output");
}

absl::Status Report::CheckPath() const {
  return path_.empty() ? absl::OkStatus() : formats::CheckWritable(path_);
}

client::Callbacks Report::Record(client::Callbacks callbacks) {
  if (path_.empty()) return callbacks;
  callbacks.on_job = [this, next = callbacks.on_job](const v1::Job& job) {
    job_ = job;
    if (next) next(job);
  };
  callbacks.on_progress =
      [this, next = callbacks.on_progress](const v1::Progress& progress) {
        jobs::AppendThinned(progress, history_);
        if (next) next(progress);
      };
  return callbacks;
}

absl::Status Report::Write(const v1::Result& result,
                           const formats::Labels& labels) const {
  if (path_.empty()) return absl::OkStatus();
  return formats::WriteAtomically(
      path_, web::RenderReport(job_, history_, &result,
                               {labels.rows, labels.columns}));
}

}  // namespace wpmm::cli
