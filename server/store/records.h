// How messages lie in the store's tables. Each function works inside the
// caller's transaction.

#ifndef WPMM_SERVER_STORE_RECORDS_H_
#define WPMM_SERVER_STORE_RECORDS_H_

#include <string>
#include <vector>

#include "server/jobs/job_set.h"
#include "server/store/database.h"

namespace wpmm::store {

// A row of `jobs`.
struct JobRecord {
  std::string owner;
  v1::Job job;
  absl::Status failure;
  int crashes = 0;
  uint32_t fingerprint = 0;
  int64_t point_bytes = 0;
  v1::Activity activity;  // Of a running job.
};

// Runs `statement`, in which {record} stands for the columns of a JobRecord.
absl::StatusOr<std::vector<JobRecord>> QueryJobs(
    Connection& sql, const std::string& statement,
    const std::vector<Parameter>& parameters);

inline constexpr const char* kRequest = "request";
inline constexpr const char* kPoint = "point";

absl::Status WriteParts(Connection& sql, const std::string& id,
                        const std::string& kind,
                        const google::protobuf::Message& message);
// Leaves `message` alone if the job has no parts of this kind.
absl::Status ReadParts(Connection& sql, const std::string& id,
                       const std::string& kind,
                       google::protobuf::Message* message);
absl::Status DeleteParts(Connection& sql, const std::string& id,
                         const std::string& kind);

absl::Status WriteLabels(Connection& sql, const std::string& id,
                         const v1::Labels& labels);
absl::Status ReadLabels(Connection& sql, const std::string& id,
                        v1::Labels* labels);

// Returns the bytes written. `samples` must not be empty.
absl::StatusOr<int64_t> WriteTrail(Connection& sql, const std::string& id,
                                   const std::vector<v1::Activity>& samples);
absl::StatusOr<std::vector<v1::Activity>> ReadTrail(Connection& sql,
                                                    const std::string& id,
                                                    double after_seconds);

// Returns the bytes written.
absl::StatusOr<int64_t> WriteHistory(Connection& sql, const std::string& id,
                                     const std::vector<v1::Progress>& progress);
absl::StatusOr<std::vector<v1::Progress>> ReadHistory(Connection& sql,
                                                      const std::string& id,
                                                      int after, int limit);

}  // namespace wpmm::store

#endif  // WPMM_SERVER_STORE_RECORDS_H_
