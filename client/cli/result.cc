#include "client/cli/result.h"

#include <utility>

#include "CLI/CLI.hpp"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "nlohmann/json.hpp"
#include "proto/cpp/status_macros.h"
#include "proto/formats/input.h"
#include "proto/formats/output_file.h"
#include "proto/formats/table.h"
#include "proto/formats/write.h"

namespace wpmm::cli {
namespace {

using Json = nlohmann::ordered_json;

// A row's label, or else its number as the data's file counts.
Json IdOf(const formats::Labels& labels, size_t axis, int32_t index) {
  const std::vector<std::string>& names = labels.Axis(axis);
  if (index >= 0 && index < std::ssize(names)) return names[index];
  return int64_t{index} + labels.index_base.value_or(1);
}

std::string MoveText(const v1::MovedCell& cell, const formats::Labels& labels) {
  const auto text = [](const Json& id) {
    return id.is_string() ? formats::Printable(id.get<std::string>())
                          : id.dump();
  };
  return absl::StrFormat(
      "%s, %s: from %.6g to %.6g", text(IdOf(labels, 0, cell.row())),
      text(IdOf(labels, 1, cell.column())), cell.before(), cell.after());
}

std::string JsonReport(const v1::Result& result,
                       const formats::Labels& labels) {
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
  if (result.has_nuclear()) {
    report["nuclear"] = result.nuclear();
    report["holdout_rmse"] = result.holdout_rmse();
    report["baseline_rmse"] = result.baseline_rmse();
  }
  for (const v1::MovedCell& cell : result.moved_cells()) {
    report["moved_cells"].push_back({{"row", IdOf(labels, 0, cell.row())},
                                     {"column", IdOf(labels, 1, cell.column())},
                                     {"before", cell.before()},
                                     {"after", cell.after()}});
  }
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

std::string TextReport(const v1::Result& result,
                       const formats::Labels& labels) {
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
  if (result.has_nuclear()) {
    add("nuclear", absl::StrFormat("%.6g", result.nuclear()));
    add("held-out RMSE",
        absl::StrFormat("%.6g, against %.6g with no low-rank part",
                        result.holdout_rmse(), result.baseline_rmse()));
  }
  for (const char* name = "moved most"; const auto& cell : result.moved_cells())
    add(std::exchange(name, ""), MoveText(cell, labels));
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

absl::Status WritePredictions(const std::string& path, const v1::Result& result,
                              const formats::Labels& labels) {
  WPMM_ASSIGN_OR_RETURN(
      const std::string table,
      formats::FormatPredictions(
          result, labels, formats::Extension(path) == "tsv" ? '\t' : ','));
  return formats::WriteAtomically(path, table);
}

absl::Status NoSparsePart() {
  return absl::InvalidArgumentError(
      "--sparse needs the family robust-pca, which alone has a sparse part");
}

absl::Status WriteSparsePart(const std::string& path, const v1::Result& result,
                             const formats::Labels& labels) {
  if (!result.arrays().contains("sparse")) return NoSparsePart();
  v1::Result part;
  (*part.mutable_arrays())["x"] = result.arrays().at("sparse");
  return formats::WriteResult(path, part, nullptr, labels);
}

}  // namespace

std::string StatusWord(const v1::Result& result) {
  return std::string(
      absl::StripPrefix(v1::Status_Name(result.status()), "STATUS_"));
}

void AddOutputFlags(CLI::App& command, OutputFlags& flags) {
  const std::string group = "Output";
  command
      .add_option(
          "-o,--output", flags.files,
          "Write .npz (every array), .npy, .csv, .tsv, .mtx,\n.tns (the "
          "point) or .sol (CSDP's); may be repeated")
      ->allow_extra_args(false)
      ->type_name("FILE")
      ->group(group);
  command
      .add_option("--predictions", flags.predictions,
                  "Write the cells of --predict with their values")
      ->type_name("FILE.csv")
      ->group(group);
  command
      .add_option("--sparse", flags.sparse,
                  "robust-pca: write the outliers, M - X")
      ->type_name("FILE")
      ->group(group);
  command.add_flag("--json", flags.json, "Print the result as one JSON object")
      ->group(group);
}

absl::Status CheckOutputs(const OutputFlags& flags, const v1::Problem* problem,
                          const formats::Labels& labels) {
  for (const std::string& path : flags.files)
    WPMM_RETURN_IF_ERROR(formats::CheckOutput(path, problem));
  if (!flags.sparse.empty()) {
    if (problem != nullptr && !problem->has_robust_pca()) return NoSparsePart();
    WPMM_RETURN_IF_ERROR(formats::CheckOutput(flags.sparse, problem));
  }
  if (flags.predictions.empty()) return absl::OkStatus();
  if (labels.predicted.empty())
    return absl::InvalidArgumentError(
        "--predictions needs the cells that --predict gives to a matrix or "
        "tensor problem");
  if (!formats::IsOneOf(formats::Extension(flags.predictions), {"csv", "tsv"}))
    return absl::InvalidArgumentError(
        absl::StrCat("--predictions is ", formats::Quoted(flags.predictions),
                     "; the name must end in .csv or .tsv"));
  return formats::CheckWritable(flags.predictions);
}

absl::Status WriteOutputs(const OutputFlags& flags, const v1::Result& result,
                          const v1::Problem* problem,
                          const formats::Labels& labels) {
  absl::Status written;
  for (const std::string& path : flags.files)
    written.Update(formats::WriteResult(path, result, problem, labels));
  if (!flags.predictions.empty())
    written.Update(WritePredictions(flags.predictions, result, labels));
  if (!flags.sparse.empty())
    written.Update(WriteSparsePart(flags.sparse, result, labels));
  return written;
}

absl::StatusOr<ExitCode> DeliverResult(const OutputFlags& flags,
                                       const v1::Result& result,
                                       const v1::Problem* problem,
                                       const formats::Labels& labels) {
  for (const std::string& note : result.notes()) PrintNote(note);
  absl::Status written;
  if (!result.arrays().empty()) {
    written = WriteOutputs(flags, result, problem, labels);
  } else if (flags.WritesFiles()) {
    PrintNote("the result has no point, so no file was written");
  }
  written.Update(
      PrintOut((flags.json ? JsonReport : TextReport)(result, labels))
          .status());
  if (!written.ok()) return RescueArrays(written, result, labels);
  return result.status() == v1::STATUS_OPTIMAL ||
                 result.status() == v1::STATUS_CONVERGED
             ? kSuccess
             : kNotSolved;
}

}  // namespace wpmm::cli
