#include "client/cpp/client.h"

#include <grpcpp/grpcpp.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <random>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "proto/cpp/chunks.h"
#include "proto/cpp/credentials.h"
#include "wpmm/v1/service.grpc.pb.h"

namespace wpmm::client {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

constexpr milliseconds kCancelPoll(20);
constexpr milliseconds kFirstRetry(50);
constexpr milliseconds kLongestRetry(1000);
constexpr std::chrono::seconds kShortCall(60);
// A server that has vanished or frozen is noticed after two of these.
constexpr int kPingMs = 20'000;

absl::Status FromGrpc(const grpc::Status& status) {
  // A proxy that loses its server resets the stream, under any of several
  // codes.
  for (const char* sign : {"Received RST_STREAM", "Stream removed"}) {
    if (status.error_message().starts_with(sign)) {
      return absl::UnavailableError(status.error_message());
    }
  }
  return {static_cast<absl::StatusCode>(status.error_code()),
          status.error_message()};
}

bool Cancelled(const Callbacks& callbacks) {
  return callbacks.cancel != nullptr && *callbacks.cancel;
}

// Once `flag` is set, calls `act` on another thread until it returns true. A
// signal handler can do no more than set a flag, so the flag is polled.
class CancelWatcher {
 public:
  CancelWatcher(const std::atomic<bool>* flag, std::function<bool()> act) {
    if (flag == nullptr) return;
    thread_ = std::thread([this, flag, act = std::move(act)] {
      std::unique_lock lock(mutex_);
      while (!wake_.wait_for(lock, kCancelPoll, [&] { return done_; })) {
        if (*flag && act()) return;
      }
    });
  }

  ~CancelWatcher() {
    if (!thread_.joinable()) return;
    {
      const std::lock_guard lock(mutex_);
      done_ = true;
    }
    wake_.notify_one();
    thread_.join();
  }

 private:
  std::mutex mutex_;
  std::condition_variable wake_;
  bool done_ = false;
  std::thread thread_;
};

// Turns events into callbacks and a result, over one stream or several.
class Receiver {
 public:
  Receiver(const Callbacks& callbacks, int after_iteration)
      : callbacks_(callbacks), last_iteration_(after_iteration) {}

  // Reads a stream to its end.
  template <typename Stream>
  absl::Status Drain(Stream& stream, grpc::ClientContext& context) {
    absl::Status damage;
    for (v1::Event event; stream.Read(&event);) {
      if (damage.ok()) damage = Take(event);
      if (!damage.ok()) context.TryCancel();
    }
    const absl::Status status = FromGrpc(stream.Finish());
    if (!damage.ok() || result_) return damage;
    return status.ok() ? absl::DataLossError("the stream held no result")
                       : status;
  }

  v1::Result TakeResult() {
    for (auto& [name, array] : arrays_) {
      (*result_->mutable_arrays())[name] = std::move(array);
    }
    return *std::move(result_);
  }

  int last_iteration() const { return last_iteration_; }
  int64_t events() const { return events_; }

  // Empty until the server has said. Thread-safe.
  std::string job_id() const {
    const std::lock_guard lock(id_mutex_);
    return job_id_;
  }

 private:
  absl::Status Take(v1::Event& event) {
    ++events_;
    if (event.has_job() && event.job().state() != state_) {
      state_ = event.job().state();
      {
        const std::lock_guard lock(id_mutex_);
        job_id_ = event.job().id();
      }
      if (callbacks_.on_job) callbacks_.on_job(event.job());
    }
    if (event.skipped() > 0 && callbacks_.on_skipped) {
      callbacks_.on_skipped(event.skipped());
    }
    for (const v1::Progress& progress : event.progress()) {
      last_iteration_ = progress.iteration();
      if (callbacks_.on_progress) callbacks_.on_progress(progress);
    }
    for (const v1::ArrayChunk& chunk : event.chunks()) {
      if (auto status = chunks::Append(chunk, &arrays_); !status.ok()) {
        return status;
      }
    }
    if (event.has_result()) result_ = std::move(*event.mutable_result());
    return absl::OkStatus();
  }

  const Callbacks& callbacks_;
  int last_iteration_;
  int64_t events_ = 0;
  v1::JobState state_ = v1::JOB_STATE_UNSPECIFIED;
  chunks::Arrays arrays_;
  std::optional<v1::Result> result_;
  mutable std::mutex id_mutex_;
  std::string job_id_;
};

// A failed write shows in the status of the call.
void SendUpload(const v1::SolveRequest& request,
                const v1::JobSettings& settings,
                grpc::internal::WriterInterface<v1::Upload>& writer) {
  v1::Upload piece;
  *piece.mutable_settings() = settings;
  if (request.ByteSizeLong() <= chunks::kInlineBytes) {
    *piece.mutable_request() = request;
  } else {
    const chunks::Splitter splitter(request, piece.mutable_request());
    if (!writer.Write(piece)) return;
    piece.Clear();
    const bool sent = splitter.ForEachChunk([&](const v1::FieldChunk& chunk) {
      *piece.mutable_chunk() = chunk;
      return writer.Write(piece);
    });
    if (!sent) return;
    piece.Clear();
  }
  piece.set_last(true);
  writer.WriteLast(piece, {});
}

std::string RandomKey() {
  std::random_device random;
  return absl::StrCat("auto-", random(), "-", random(), "-", random(), "-",
                      random());
}

template <typename Request>
Request RequestFor(const std::string& id) {
  Request request;
  request.set_id(id);
  return request;
}

}  // namespace

class Client::Connection {
 public:
  using Stub = v1::SolverService::Stub;

  Connection(std::shared_ptr<grpc::Channel> channel, ConnectOptions options)
      : channel_(std::move(channel)),
        stub_(channel_),
        options_(std::move(options)) {}

  Stub& stub() { return stub_; }

  void Authorize(grpc::ClientContext& context) const {
    if (options_.token.empty()) return;
    context.AddMetadata("authorization", "Bearer " + options_.token);
  }

  // Repeats `attempt` while the server is unavailable. An attempt that heard
  // from the server sets its second argument, which restarts the clock.
  absl::Status Retry(
      const Callbacks& callbacks,
      const std::function<absl::Status(grpc::ClientContext&, bool&)>& attempt) {
    const std::chrono::duration<double> patience(options_.reconnect_seconds);
    std::optional<Clock::time_point> lost;
    for (auto pause = kFirstRetry;;
         pause = std::min(2 * pause, kLongestRetry)) {
      grpc::ClientContext context;
      Authorize(context);
      bool heard = false;
      absl::Status status = attempt(context, heard);
      if (absl::IsCancelled(status) && !Cancelled(callbacks)) {
        status = absl::UnavailableError("the server cut the call off");
      }
      if (heard || !absl::IsUnavailable(status) ||
          channel_->GetState(false) == GRPC_CHANNEL_READY) {
        answered_ = true;
      }
      if (!absl::IsUnavailable(status) || !answered_) return status;
      const bool newly_lost = heard || !lost;
      if (newly_lost) {
        lost = Clock::now();
        pause = kFirstRetry;
      }
      if (Clock::now() - *lost >= patience) return status;
      if (newly_lost && callbacks.on_reconnect) callbacks.on_reconnect(status);
      std::this_thread::sleep_for(pause);
      if (Cancelled(callbacks)) return absl::CancelledError("interrupted");
    }
  }

  template <typename Request, typename Response>
  absl::StatusOr<Response> Call(
      grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                   Response*),
      const Request& request, int* attempts = nullptr) {
    Response response;
    const absl::Status status =
        Retry({}, [&](grpc::ClientContext& context, bool& /*heard*/) {
          if (attempts != nullptr) ++*attempts;
          return FromGrpc((stub_.*method)(&context, request, &response));
        });
    if (!status.ok()) return status;
    return response;
  }

  // One try, so that an interrupt never hangs on a server that has gone.
  bool TryCancelJob(const std::string& id) {
    grpc::ClientContext context;
    Authorize(context);
    context.set_deadline(std::chrono::system_clock::now() + kShortCall);
    v1::Job job;
    return stub_.CancelJob(&context, RequestFor<v1::CancelJobRequest>(id), &job)
        .ok();
  }

 private:
  const std::shared_ptr<grpc::Channel> channel_;
  Stub stub_;
  const ConnectOptions options_;
  std::atomic<bool> answered_ = false;
};

absl::StatusOr<Client> Client::Connect(const std::string& address,
                                       const ConnectOptions& options) {
  if (address.empty()) {
    return absl::InvalidArgumentError("the server's address is empty");
  }
  if (!options.token.empty() && !credentials::IsToken(options.token)) {
    return absl::InvalidArgumentError(
        "a token must be printable ASCII with no spaces");
  }
  if (options.tls_cert_file.empty() != options.tls_key_file.empty()) {
    return absl::InvalidArgumentError(
        "a client certificate and its key must be given together");
  }
  auto security = grpc::InsecureChannelCredentials();
  if (options.tls || !options.tls_ca_file.empty() ||
      !options.tls_cert_file.empty()) {
    const auto roots = credentials::ReadPem(options.tls_ca_file);
    const auto key = credentials::ReadPem(options.tls_key_file);
    const auto chain = credentials::ReadPem(options.tls_cert_file);
    for (const auto* file : {&roots, &key, &chain}) {
      if (!file->ok()) return file->status();
    }
    security = grpc::SslCredentials({*roots, *key, *chain});
  }
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, kLongestRetry.count());
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kPingMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kPingMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // Retry() does the repeating, with no copy of the request held back.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  return Client(grpc::CreateCustomChannel(address, security, arguments),
                options);
}

Client::Client(std::shared_ptr<grpc::Channel> channel,
               const ConnectOptions& options)
    : connection_(std::make_shared<Connection>(std::move(channel), options)) {}

absl::StatusOr<v1::Result> Client::Solve(
    const v1::SolveRequest& request, const Callbacks& callbacks,
    const v1::JobSettings& settings) const {
  grpc::ClientContext context;
  connection_->Authorize(context);
  Receiver receiver(callbacks, 0);
  std::atomic<bool> uploaded = false;
  const CancelWatcher watcher(callbacks.cancel, [&] {
    const std::string id = receiver.job_id();
    if (uploaded && id.empty()) return false;  // The first event is on its way.
    if (!uploaded || !connection_->TryCancelJob(id)) context.TryCancel();
    return true;
  });
  absl::Status status;
  if (settings.ByteSizeLong() == 0 &&
      request.ByteSizeLong() <= chunks::kInlineBytes) {
    const auto stream = connection_->stub().Solve(&context, request);
    uploaded = true;
    status = receiver.Drain(*stream, context);
  } else {
    const auto stream = connection_->stub().SolveUpload(&context);
    SendUpload(request, settings, *stream);
    uploaded = true;
    status = receiver.Drain(*stream, context);
  }
  if (!status.ok()) return status;
  return receiver.TakeResult();
}

absl::StatusOr<v1::Job> Client::Submit(const v1::SolveRequest& request,
                                       v1::JobSettings settings) const {
  if (settings.idempotency_key().empty()) {
    settings.set_idempotency_key(RandomKey());
  }
  v1::Job job;
  const absl::Status status = connection_->Retry(
      {}, [&](grpc::ClientContext& context, bool& /*heard*/) {
        const auto stream = connection_->stub().SubmitUpload(&context, &job);
        SendUpload(request, settings, *stream);
        return FromGrpc(stream->Finish());
      });
  if (!status.ok()) return status;
  return job;
}

absl::StatusOr<v1::Result> Client::Watch(const std::string& id,
                                         const Callbacks& callbacks,
                                         int after_iteration) const {
  Receiver receiver(callbacks, after_iteration);
  auto request = RequestFor<v1::WatchJobRequest>(id);
  const absl::Status status = connection_->Retry(
      callbacks, [&](grpc::ClientContext& context, bool& heard) {
        const CancelWatcher watcher(callbacks.cancel, [&] {
          context.TryCancel();
          return true;
        });
        request.set_after_iteration(receiver.last_iteration());
        const int64_t before = receiver.events();
        absl::Status outcome = receiver.Drain(
            *connection_->stub().WatchJob(&context, request), context);
        heard = receiver.events() > before;
        return outcome;
      });
  if (!status.ok()) return status;
  return receiver.TakeResult();
}

absl::StatusOr<v1::Job> Client::Get(const std::string& id) const {
  return connection_->Call(&Connection::Stub::GetJob,
                           RequestFor<v1::GetJobRequest>(id));
}

absl::StatusOr<v1::ListJobsResponse> Client::List(
    const v1::ListJobsRequest& request) const {
  return connection_->Call(&Connection::Stub::ListJobs, request);
}

absl::StatusOr<v1::Job> Client::Cancel(const std::string& id) const {
  return connection_->Call(&Connection::Stub::CancelJob,
                           RequestFor<v1::CancelJobRequest>(id));
}

absl::Status Client::Delete(const std::string& id) const {
  int attempts = 0;
  const absl::Status status =
      connection_
          ->Call(&Connection::Stub::DeleteJob,
                 RequestFor<v1::DeleteJobRequest>(id), &attempts)
          .status();
  // An earlier attempt may have worked, and only its answer been lost.
  return attempts > 1 && absl::IsNotFound(status) ? absl::OkStatus() : status;
}

absl::StatusOr<std::string> ReadTokenFile(const std::string& path) {
  const auto tokens = credentials::ReadTokens(path);
  if (!tokens.ok()) return tokens.status();
  return tokens->front().secret;
}

}  // namespace wpmm::client
