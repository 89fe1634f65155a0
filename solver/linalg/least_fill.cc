#include "solver/linalg/least_fill.h"

#include <utility>

namespace wpmm::solver {
namespace {

// A graph that knows, for each node, the pairs of its neighbours that no edge
// joins.
class FillGraph {
 public:
  explicit FillGraph(Index n)
      : n_(n),
        joined_(n * n, false),
        neighbours_(n),
        fills_(Eigen::ArrayXd::Zero(n)) {}

  void Join(int32_t a, int32_t b) {
    if (a == b || joined_[a * n_ + b]) return;
    Index common = 0;
    for (const int32_t c : neighbours_[a]) {
      if (!joined_[b * n_ + c]) continue;
      --fills_[c];
      ++common;
    }
    for (const auto& [end, other] : {std::pair(a, b), std::pair(b, a)}) {
      fills_[end] += Real(std::ssize(neighbours_[end]) - common);
      neighbours_[end].push_back(other);
      joined_[end * n_ + other] = true;
    }
  }

  int32_t EliminateBest(const Eigen::ArrayXd& weights) {
    int32_t best = 0;
    (fills_ * weights).minCoeff(&best);
    const std::vector<int32_t>& clique = neighbours_[best];
    for (const int32_t a : clique) {
      for (const int32_t b : clique) Join(a, b);
    }
    for (const int32_t a : clique) {
      fills_[a] -= Real(std::ssize(neighbours_[a]) - std::ssize(clique));
      std::erase(neighbours_[a], best);
    }
    fills_[best] = kInfinity;
    return best;
  }

 private:
  Index n_;
  std::vector<bool> joined_;
  std::vector<std::vector<int32_t>> neighbours_;
  Eigen::ArrayXd fills_;
};

}  // namespace

std::vector<int32_t> LeastFillOrder(Context& context, const Pattern& graph,
                                    double whim) {
  const Eigen::ArrayXd weights =
      1 + whim * context.Uniform(graph.rows(), 1).array();
  FillGraph rest(graph.rows());
  graph.ForEach([&](Index i, int32_t j, Index /*k*/) {
    if (j < i) rest.Join(static_cast<int32_t>(i), j);
  });
  std::vector<int32_t> order(graph.rows());
  for (int32_t& node : order) {
    context.Poll();
    node = rest.EliminateBest(weights);
  }
  return order;
}

}  // namespace wpmm::solver
