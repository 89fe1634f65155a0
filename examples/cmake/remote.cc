// Solves Max-Cut on the 5-cycle on a server: remote [HOST:PORT]

#include <iostream>

#include "client/cpp/client.h"

int main(int argc, char** argv) {
  wpmm::v1::SolveRequest request;
  wpmm::v1::MaxCutProblem& graph = *request.mutable_problem()->mutable_maxcut();
  graph.set_vertices(5);
  for (int i = 0; i < 5; ++i) {
    graph.add_sources(i);
    graph.add_targets((i + 1) % 5);
  }

  wpmm::client::Callbacks callbacks;
  callbacks.on_progress = [](const wpmm::v1::Progress& step) {
    std::cout << "iteration " << step.iteration() << '\n';
  };
  const auto client =
      wpmm::client::Client::Connect(argc > 1 ? argv[1] : "localhost:50051");
  const auto result =
      client.ok() ? client->Solve(request, callbacks) : client.status();
  if (!result.ok()) {
    std::cerr << result.status() << '\n';
    return 1;
  }
  std::cout << "objective " << result->objective() << '\n';
  return result->status() == wpmm::v1::STATUS_OPTIMAL ? 0 : 1;
}
