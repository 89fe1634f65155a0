#include "client/cli/result.h"

#include <cstdio>

#include "CLI/CLI.hpp"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "nlohmann/json.hpp"
#include "proto/formats/input.h"
#include "proto/formats/output_file.h"
#include "proto/formats/write.h"

namespace wpmm::cli {
namespace {

std::string JsonReport(const v1::Result& result) {
  using Json = nlohmann::ordered_json;
  Json report;
  report["status"] = StatusWord(result);
  report["objective"] = result.objective();
  report["bound"] = result.has_bound() ? Json(result.bound()) : Json();
  report["gap"] = result.gap();
  report["infeasibility"] = result.infeasibility();
  report["rank"] = result.rank();
  report["iterations"] = result.iterations();
  if (result.newton_iterations() > 0)
    report["newton_iterations"] = result.newton_iterations();
  report["seconds"] = result.seconds();
  if (result.has_cut()) report["cut"] = result.cut();
  for (const double error : result.dimacs_errors())
    report["dimacs_errors"].push_back(error);
  return report.dump() + "\n";
}

std::string IterationCount(const v1::Result& result) {
  const int newton = result.newton_iterations();
  if (newton == 0) return absl::StrCat(result.iterations());
  if (newton == result.iterations())
    return absl::StrCat(newton, " (Newton steps)");
  return absl::StrCat(result.iterations(), " (", result.iterations() - newton,
                      " weak-oracle and ", newton, " Newton steps)");
}

std::string TextReport(const v1::Result& result) {
  std::string text;
  const auto add = [&](const char* name, const std::string& value) {
    absl::StrAppendFormat(&text, "%-14s %s\n", name, value);
  };
  add("status",
      absl::StrCat(StatusWord(result), result.reason().empty() ? "" : ": ",
                   formats::Printable(result.reason())));
  add("objective", absl::StrFormat("%.10g", result.objective()));
  add("bound",
      result.has_bound() ? absl::StrFormat("%.10g", result.bound()) : "none");
  add("gap", absl::StrFormat("%.2e", result.gap()));
  add("infeasibility", absl::StrFormat("%.2e", result.infeasibility()));
  if (result.has_cut()) add("cut", absl::StrFormat("%.10g", result.cut()));
  if (!result.dimacs_errors().empty()) {
    add("DIMACS errors", absl::StrJoin(result.dimacs_errors(), " ",
                                       [](std::string* out, double error) {
                                         absl::StrAppendFormat(out, "%.1e",
                                                               error);
                                       }));
  }
  add("rank", absl::StrCat(result.rank()));
  add("iterations", IterationCount(result));
  add("seconds", absl::StrFormat("%.3f", result.seconds()));
  return text;
}

absl::Status RescueArrays(const absl::Status& failure, const v1::Result& result,
                          const formats::Labels& labels) {
  // The placeholder lends a name that nobody else has.
  const auto placeholder = formats::TemporaryFile::Write(
      formats::TemporaryDirectory() + "/wpmm-result", "");
  const std::string path = placeholder.ok() ? placeholder->path() + ".npz" : "";
  if (!formats::WriteResult(path, result, nullptr, labels).ok()) return failure;
  return absl::InvalidArgumentError(
      absl::StrCat(failure.message(), "; the result is in ", path));
}

}  // namespace

std::string StatusWord(const v1::Result& result) {
  return std::string(
      absl::StripPrefix(v1::Status_Name(result.status()), "STATUS_"));
}

void AddOutputFlags(CLI::App& command, OutputFlags& flags) {
  const std::string group = "Output";
  command
      .add_option("-o,--output", flags.files,
                  "Write .npz (every array), .npy, .csv, .tsv, .mtx\n(the "
                  "point) or .sol (CSDP's); may be repeated")
      ->allow_extra_args(false)
      ->type_name("FILE")
      ->group(group);
  command.add_flag("--json", flags.json, "Print the result as one JSON object")
      ->group(group);
}

absl::Status CheckOutputs(const OutputFlags& flags,
                          const v1::Problem* problem) {
  absl::Status status;
  for (const std::string& path : flags.files)
    status.Update(formats::CheckOutput(path, problem));
  return status;
}

absl::StatusOr<ExitCode> DeliverResult(const OutputFlags& flags,
                                       const v1::Result& result,
                                       const v1::Problem* problem,
                                       const formats::Labels& labels) {
  for (const std::string& note : result.notes()) PrintNote(note);
  absl::Status written;
  if (!result.arrays().empty()) {
    for (const std::string& path : flags.files)
      written.Update(formats::WriteResult(path, result, problem, labels));
  } else if (!flags.files.empty()) {
    PrintNote("the result has no point, so no file was written");
  }
  std::fputs((flags.json ? JsonReport(result) : TextReport(result)).c_str(),
             stdout);
  if (std::fflush(stdout) != 0)
    written.Update(
        absl::InvalidArgumentError("cannot write to standard output"));
  if (!written.ok()) return RescueArrays(written, result, labels);
  return result.status() == v1::STATUS_OPTIMAL ||
                 result.status() == v1::STATUS_CONVERGED
             ? kSuccess
             : kNotSolved;
}

}  // namespace wpmm::cli
