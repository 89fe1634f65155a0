// Compares a tiny solve with a bare health call on the same channel.
//
//   service_latency HOST:PORT

#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/client_unary_call.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <vector>

#include "client/cpp/client.h"
#include "google/protobuf/empty.pb.h"
#include "wpmm/v1/service.grpc.pb.h"

namespace {

constexpr int kRounds = 5000;
constexpr int kDurableRounds = 300;

class Samples {
 public:
  void Time(const std::function<bool()>& call) {
    const auto start = std::chrono::steady_clock::now();
    if (!call()) {
      std::fputs("a call failed\n", stderr);
      std::quick_exit(1);
    }
    Add(std::chrono::duration<double>(std::chrono::steady_clock::now() - start)
            .count());
  }
  void Add(double seconds) { micros_.push_back(1e6 * seconds); }
  double Quantile(double share) {
    std::sort(micros_.begin(), micros_.end());
    return micros_[static_cast<size_t>(share * (micros_.size() - 1))];
  }
  void Print(const char* what) {
    std::printf("%-28s median %6.0f us, 99%% %6.0f us\n", what, Quantile(0.5),
                Quantile(0.99));
  }

 private:
  std::vector<double> micros_;
};

wpmm::v1::SolveRequest FiveCycle() {
  wpmm::v1::SolveRequest request;
  auto& graph = *request.mutable_problem()->mutable_maxcut();
  graph.set_vertices(5);
  for (int i = 0; i < 5; ++i) {
    graph.add_sources(i);
    graph.add_targets((i + 1) % 5);
  }
  return request;
}

// The call that a generated stub would make; gRPC ships none for C++.
bool CheckHealth(grpc::Channel& channel) {
  static const grpc::internal::RpcMethod method(
      "/grpc.health.v1.Health/Check", grpc::internal::RpcMethod::NORMAL_RPC);
  using google::protobuf::Empty;
  grpc::ClientContext context;
  Empty reply;
  return grpc::internal::BlockingUnaryCall<Empty, Empty>(&channel, method,
                                                         &context, {}, &reply)
      .ok();
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const auto channel =
      grpc::CreateChannel(argv[1], grpc::InsecureChannelCredentials());
  const wpmm::client::Client client(channel);
  const wpmm::v1::SolveRequest request = FiveCycle();
  Samples health;
  Samples solve;
  Samples solving;
  Samples durable;
  // Interleaved, so that both see the same machine.
  for (int i = 0; i < kRounds; ++i) {
    health.Time([&] { return CheckHealth(*channel); });
    solve.Time([&] {
      const auto result = client.Solve(request);
      if (result.ok()) solving.Add(result->seconds());
      return result.ok() && result->status() == wpmm::v1::STATUS_OPTIMAL;
    });
  }
  for (int i = 0; i < kDurableRounds; ++i) {
    durable.Time([&] {
      const auto job = client.Submit(request);
      return job.ok() && client.Watch(job->id()).ok();
    });
  }
  health.Print("health call");
  solve.Print("Solve of a 5-cycle");
  solving.Print("  of which solving");
  durable.Print("the same as a durable job");
  std::printf(
      "(Solve - solving) / health = %.2f; the target is at most 3\n",
      (solve.Quantile(0.5) - solving.Quantile(0.5)) / health.Quantile(0.5));
  return 0;
}
