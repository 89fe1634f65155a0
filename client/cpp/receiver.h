// Turns events into callbacks and a result, over one stream or several.

#ifndef WPMM_CLIENT_CPP_RECEIVER_H_
#define WPMM_CLIENT_CPP_RECEIVER_H_

#include <grpcpp/client_context.h>
#include <grpcpp/support/sync_stream.h>

#include <mutex>
#include <optional>
#include <string>

#include "client/cpp/client.h"
#include "proto/cpp/chunks.h"

namespace wpmm::client {

class Receiver {
 public:
  Receiver(const Callbacks& callbacks, int after_iteration,
           double timeout_seconds)
      : callbacks_(callbacks),
        timeout_seconds_(timeout_seconds),
        last_iteration_(after_iteration) {}

  // Reads a stream to its end, or until its heartbeat has stopped. `prompt`
  // says that the first event is due at once.
  absl::Status Drain(grpc::internal::ReaderInterface<v1::Event>& reader,
                     grpc::internal::ClientStreamingInterface& call,
                     grpc::ClientContext& context, bool prompt);
  v1::Result TakeResult();

  int last_iteration() const { return last_iteration_; }
  int64_t events() const { return events_; }
  // Empty until the server has said. Thread-safe.
  std::string job_id() const;

 private:
  absl::Status Take(v1::Event& event);
  void TellInOrder(const v1::Event& event);

  const Callbacks& callbacks_;
  const double timeout_seconds_;
  int last_iteration_;
  int64_t events_ = 0;
  v1::JobState state_ = v1::JOB_STATE_UNSPECIFIED;
  chunks::Arrays arrays_;
  std::optional<v1::Result> result_;
  mutable std::mutex id_mutex_;
  std::string job_id_;
};

}  // namespace wpmm::client

#endif  // WPMM_CLIENT_CPP_RECEIVER_H_
