#include "solver/linalg/least_fill.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace wpmm::solver {
namespace {

// A graph that knows, for each node, the pairs of its neighbours that no edge
// joins.
class FillGraph {
 public:
  explicit FillGraph(Index n)
      : n_(n), joined_(n * n, false), neighbours_(n), fills_(n, 0) {}

  void Join(int32_t a, int32_t b) {
    if (a == b || joined_[a * n_ + b]) return;
    Index common = 0;
    for (const int32_t c : neighbours_[a]) {
      if (!joined_[b * n_ + c]) continue;
      --fills_[c];
      ++common;
    }
    for (const auto& [end, other] : {std::pair(a, b), std::pair(b, a)}) {
      fills_[end] += std::ssize(neighbours_[end]) - common;
      neighbours_[end].push_back(other);
      joined_[end * n_ + other] = true;
    }
  }

  int32_t EliminateBest() {
    const auto best =
        static_cast<int32_t>(std::ranges::min_element(fills_) - fills_.begin());
    const std::vector<int32_t>& clique = neighbours_[best];
    for (const int32_t a : clique) {
      for (const int32_t b : clique) Join(a, b);
    }
    for (const int32_t a : clique) {
      fills_[a] -= std::ssize(neighbours_[a]) - std::ssize(clique);
      std::erase(neighbours_[a], best);
    }
    fills_[best] = std::numeric_limits<Index>::max();
    return best;
  }

 private:
  Index n_;
  std::vector<bool> joined_;
  std::vector<std::vector<int32_t>> neighbours_;
  std::vector<Index> fills_;
};

}  // namespace

std::vector<int32_t> LeastFillOrder(Context& context, const Pattern& graph) {
  FillGraph rest(graph.rows());
  graph.ForEach([&](Index i, int32_t j, Index /*k*/) {
    if (j < i) rest.Join(static_cast<int32_t>(i), j);
  });
  std::vector<int32_t> order(graph.rows());
  for (int32_t& node : order) {
    context.Poll();
    node = rest.EliminateBest();
  }
  return order;
}

}  // namespace wpmm::solver
