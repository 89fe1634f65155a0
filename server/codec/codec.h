// The border between the API's messages and the solver: checks a request, and
// runs one. Nothing else in the server sees the solver's types.

#ifndef WPMM_SERVER_CODEC_CODEC_H_
#define WPMM_SERVER_CODEC_CODEC_H_

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "wpmm/v1/solve.pb.h"

namespace wpmm::codec {

// What one request may ask for. An error names the flag beside each.
struct Limits {
  int64_t max_dimension = 100'000'000;                       // --max-dimension
  int64_t max_memory = std::numeric_limits<int64_t>::max();  // --max-memory
};

// A valid request at a glance.
struct Summary {
  std::string family;          // As on the command line, such as "robust-pca".
  std::vector<int64_t> shape;  // Of the unknown.
  int64_t memory_bytes = 0;    // The estimated peak, before any rank growth.
};

// Fails with INVALID_ARGUMENT (field, value and rule) or RESOURCE_EXHAUSTED
// (limit and flag). Time and memory are in proportion to the request's own
// size, whatever dimensions it claims.
absl::StatusOr<Summary> Validate(const v1::SolveRequest& request,
                                 const Limits& limits);

using Arrays = google::protobuf::Map<std::string, v1::DenseArray>;

// How the caller steers a run. Callbacks come on the calling thread, and any
// of them may be empty.
struct Controls {
  // The threads granted, which replace the request's own wish.
  int threads = 1;
  // The server's limit; the lower of this and the request's applies.
  double time_limit_seconds = std::numeric_limits<double>::infinity();
  // Once true, the run ends as CANCELLED within a second.
  const std::atomic<bool>* cancel = nullptr;
  // Called after each iteration. `checkpoint` copies out the current iterate,
  // fit for `resume_from`; it is valid during the call only.
  std::function<void(const v1::Progress& progress,
                     const std::function<Arrays()>& checkpoint)>
      on_progress;
  // Called as each phase begins and after each inner step, which may be every
  // few microseconds. A long step makes no call until it ends.
  std::function<void(const v1::Activity& activity)> on_activity;
  // Asked before the rank grows, with the total bytes needed beyond the
  // Summary's. Return false to refuse: the run goes on at its present rank.
  std::function<bool(int64_t)> reserve_memory;
  // Replaces the request's warm start: a checkpoint, or a result's arrays.
  const Arrays* resume_from = nullptr;
  // The work done before `resume_from`. Counts and limits go on from here.
  int iterations_done = 0;
  double seconds_done = 0;
};

// Solves a request that Validate accepted. Never throws.
absl::StatusOr<v1::Result> Run(const v1::SolveRequest& request,
                               const Controls& controls);

}  // namespace wpmm::codec

#endif  // WPMM_SERVER_CODEC_CODEC_H_
