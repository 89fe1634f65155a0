#include "server/store/records.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "proto/cpp/chunks.h"
#include "proto/cpp/status_macros.h"

namespace wpmm::store {
namespace {

constexpr int kIterationsPerRow = 1024;
constexpr int64_t kRowsPerRead = 32;
constexpr const char* kLabels = "labels";

constexpr const char* kRecordColumns =
    "owner, description, state, attempts, start_time, end_time, progress, "
    "summary, error_code, error, crashes, fingerprint, point_bytes, "
    "activity";
enum Column {
  kOwner,
  kDescription,
  kState,
  kAttempts,
  kStartTime,
  kEndTime,
  kProgress,
  kSummary,
  kErrorCode,
  kError,
  kCrashes,
  kFingerprint,
  kPointBytes,
  kActivity,
};

absl::Status Parse(const Cell& cell, google::protobuf::Message* message) {
  if (message->ParseFromString(cell.bytes)) return absl::OkStatus();
  return absl::DataLossError(
      absl::StrCat("the job store holds a damaged ", message->GetTypeName()));
}

absl::StatusOr<JobRecord> ToRecord(const Row& row) {
  JobRecord record{
      .owner = row[kOwner].bytes,
      .failure = {static_cast<absl::StatusCode>(row[kErrorCode].number),
                  row[kError].bytes},
      .crashes = static_cast<int>(row[kCrashes].number),
      .fingerprint = static_cast<uint32_t>(row[kFingerprint].number),
      .point_bytes = row[kPointBytes].number};
  v1::Job& job = record.job;
  WPMM_RETURN_IF_ERROR(Parse(row[kDescription], &job));
  job.set_state(static_cast<v1::JobState>(row[kState].number));
  job.set_attempts(static_cast<int>(row[kAttempts].number));
  job.set_error(row[kError].bytes);
  if (const int64_t time = row[kStartTime].number; time != 0) {
    *job.mutable_start_time() = jobs::ToTimestamp(time);
  }
  if (const int64_t time = row[kEndTime].number; time != 0) {
    *job.mutable_end_time() = jobs::ToTimestamp(time);
  }
  if (!row[kProgress].bytes.empty()) {
    WPMM_RETURN_IF_ERROR(Parse(row[kProgress], job.mutable_progress()));
  }
  // It says this until its holder has stored a word of its own.
  record.activity.set_phase(v1::PHASE_PRESOLVING);
  if (!row[kActivity].bytes.empty()) {
    WPMM_RETURN_IF_ERROR(Parse(row[kActivity], &record.activity));
  }
  if (jobs::HasEnded(job) && record.failure.ok()) {
    *job.mutable_result() = jobs::CancelledBeforeStart();
    if (!row[kSummary].bytes.empty()) {
      WPMM_RETURN_IF_ERROR(Parse(row[kSummary], job.mutable_result()));
    }
  }
  return record;
}

int64_t Nanos(double seconds) { return static_cast<int64_t>(seconds * 1e9); }

}  // namespace

absl::StatusOr<std::vector<JobRecord>> QueryJobs(
    Connection& sql, const std::string& statement,
    const std::vector<Parameter>& parameters) {
  WPMM_ASSIGN_OR_RETURN(
      const Rows rows,
      sql.Query(absl::StrReplaceAll(statement, {{"{record}", kRecordColumns}}),
                parameters));
  std::vector<JobRecord> records;
  for (const Row& row : rows) {
    WPMM_ASSIGN_OR_RETURN(JobRecord record, ToRecord(row));
    records.push_back(std::move(record));
  }
  return records;
}

absl::Status WriteParts(Connection& sql, const std::string& id,
                        const std::string& kind,
                        const google::protobuf::Message& message) {
  absl::Status status;
  int64_t number = 0;
  const auto write = [&](const google::protobuf::Message& part) {
    status = sql.Execute("INSERT INTO parts VALUES ($1, $2, $3, $4)",
                         {id, kind, number++, Blob{part.SerializeAsString()}});
    return status.ok();
  };
  const std::unique_ptr<google::protobuf::Message> skeleton(message.New());
  const chunks::Splitter splitter(message, skeleton.get());
  if (write(*skeleton)) splitter.ForEachChunk(write);
  return status;
}

absl::Status ReadParts(Connection& sql, const std::string& id,
                       const std::string& kind,
                       google::protobuf::Message* message) {
  v1::FieldChunk chunk;
  for (int64_t number = 0;; ++number) {
    WPMM_ASSIGN_OR_RETURN(const Rows rows,
                          sql.Query("SELECT data FROM parts WHERE job_id = $1 "
                                    "AND kind = $2 AND number = $3",
                                    {id, kind, number}));
    if (rows.empty()) return absl::OkStatus();
    WPMM_RETURN_IF_ERROR(Parse(rows[0][0], number == 0 ? message : &chunk));
    if (number > 0) WPMM_RETURN_IF_ERROR(chunks::Append(chunk, message));
  }
}

absl::Status DeleteParts(Connection& sql, const std::string& id,
                         const std::string& kind) {
  return sql.Execute("DELETE FROM parts WHERE job_id = $1 AND kind = $2",
                     {id, kind});
}

absl::Status WriteLabels(Connection& sql, const std::string& id,
                         const v1::Labels& labels) {
  absl::Status status;
  int64_t number = 0;
  chunks::ForEachPiece(labels, [&](const v1::Labels& piece) {
    status =
        sql.Execute("INSERT INTO parts VALUES ($1, $2, $3, $4)",
                    {id, kLabels, number++, Blob{piece.SerializeAsString()}});
    return status.ok();
  });
  return status;
}

absl::Status ReadLabels(Connection& sql, const std::string& id,
                        v1::Labels* labels) {
  WPMM_ASSIGN_OR_RETURN(const Rows rows,
                        sql.Query("SELECT data FROM parts WHERE job_id = $1 "
                                  "AND kind = $2 ORDER BY number",
                                  {id, kLabels}));
  for (const Row& row : rows) {
    v1::Labels piece;
    WPMM_RETURN_IF_ERROR(Parse(row[0], &piece));
    labels->MergeFrom(piece);
  }
  return absl::OkStatus();
}

absl::StatusOr<int64_t> WriteTrail(Connection& sql, const std::string& id,
                                   const std::vector<v1::Activity>& samples) {
  v1::Event batch;
  batch.mutable_activity()->Assign(samples.begin(), samples.end());
  WPMM_RETURN_IF_ERROR(sql.Execute(
      "INSERT INTO trail VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
      {id, Nanos(samples.back().seconds()), samples.back().iteration(),
       Blob{batch.SerializeAsString()}}));
  return static_cast<int64_t>(batch.ByteSizeLong());
}

absl::StatusOr<std::vector<v1::Activity>> ReadTrail(Connection& sql,
                                                    const std::string& id,
                                                    double after_seconds) {
  std::vector<v1::Activity> found;
  if (std::isinf(after_seconds)) return found;
  WPMM_ASSIGN_OR_RETURN(
      const Rows rows,
      sql.Query("SELECT data FROM trail WHERE job_id = $1 AND last_nanos > $2 "
                "ORDER BY last_nanos",
                {id, Nanos(after_seconds)}));
  for (const Row& row : rows) {
    v1::Event batch;
    WPMM_RETURN_IF_ERROR(Parse(row[0], &batch));
    for (v1::Activity& sample : *batch.mutable_activity()) {
      if (sample.seconds() <= after_seconds) continue;
      after_seconds = sample.seconds();
      found.push_back(std::move(sample));
    }
  }
  return found;
}

absl::StatusOr<int64_t> WriteHistory(
    Connection& sql, const std::string& id,
    const std::vector<v1::Progress>& progress) {
  int64_t bytes = 0;
  for (auto next = progress.begin(); next != progress.end();) {
    const auto end =
        next + std::min<int64_t>(kIterationsPerRow, progress.end() - next);
    v1::Event batch;
    batch.mutable_progress()->Assign(std::exchange(next, end), end);
    bytes += static_cast<int64_t>(batch.ByteSizeLong());
    // A write whose answer was lost is made again.
    WPMM_RETURN_IF_ERROR(sql.Execute(
        "INSERT INTO history VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
        {id, (end - 1)->iteration(), Blob{batch.SerializeAsString()}}));
  }
  return bytes;
}

absl::StatusOr<std::vector<v1::Progress>> ReadHistory(Connection& sql,
                                                      const std::string& id,
                                                      int after, int limit) {
  std::vector<v1::Progress> found;
  for (bool more = limit > 0; more;) {
    WPMM_ASSIGN_OR_RETURN(
        const Rows rows,
        sql.Query("SELECT data FROM history WHERE job_id = $1 AND "
                  "last_iteration > $2 ORDER BY last_iteration LIMIT $3",
                  {id, after, kRowsPerRead}));
    const int before = after;
    for (const Row& row : rows) {
      v1::Event batch;
      WPMM_RETURN_IF_ERROR(Parse(row[0], &batch));
      for (v1::Progress& progress : *batch.mutable_progress()) {
        if (progress.iteration() <= after) continue;
        after = progress.iteration();
        found.push_back(std::move(progress));
        if (std::ssize(found) == limit) return found;
      }
    }
    more = std::ssize(rows) == kRowsPerRead && after > before;
  }
  return found;
}

}  // namespace wpmm::store
