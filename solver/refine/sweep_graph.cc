#include "solver/refine/sweep_graph.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

namespace wpmm::solver {
namespace {

// A slab has at least these many rows, whose factor about fills the
// second-level cache.
constexpr Index kSlabRows = 6000;

class SweepGraphBuilder {
 public:
  SweepGraphBuilder(Context& context, const Sparse& cost, const Vector& radii)
      : context_(context),
        cost_(cost),
        radii_(radii),
        gone_(radii.size()),
        marks_(radii.size(), -1) {
    for (Index i = 0; i < radii.size(); ++i) gone_[i] = radii[i] == 0;
  }

  SweepGraph Build() && {
    PeelLeaves();
    context_.Poll();
    const std::vector<Index> ends = OrderByLevels();
    context_.Poll();
    std::ranges::fill(marks_, -1);
    for (const Index end : ends) ColourSlab(end);
    context_.Poll();
    ListPulls();
    return std::move(graph_);
  }

 private:
  // Calls visit(j, position) for each neighbour that is left.
  template <typename Visit>
  void ForNeighbours(Index i, Visit visit) const {
    const Pattern& cells = cost_.pattern;
    for (Index k = cells.starts[i]; k < cells.starts[i + 1]; ++k) {
      const int32_t j = cells.indices[k];
      if (j != i && !gone_[j] && cost_.values[k] != 0) visit(j, k);
    }
  }

  double Pull(Index i, Index j, Index k) const {
    return -cost_.values[k] * radii_[i] * radii_[j];
  }

  void PeelLeaves() {
    std::vector<int32_t> degrees(radii_.size(), 0);
    std::vector<SweepGraph::Leaf>& leaves = graph_.leaves;
    for (int32_t i = 0; i < radii_.size(); ++i) {
      if (gone_[i]) continue;
      ForNeighbours(i, [&](Index, Index) { ++degrees[i]; });
      if (degrees[i] <= 1) leaves.push_back({i, -1, false});
    }
    for (size_t next = 0; next < leaves.size(); ++next) {
      const int32_t i = leaves[next].row;
      gone_[i] = true;
      ForNeighbours(i, [&](int32_t j, Index k) {
        leaves[next] = {i, j, Pull(i, j, k) < 0};
        graph_.leaf_cost -= 2 * std::abs(Pull(i, j, k));
        if (--degrees[j] == 1) leaves.push_back({j, -1, false});
      });
    }
  }

  // Breadth first through each component. Returns where the slabs end.
  std::vector<Index> OrderByLevels() {
    std::vector<int32_t>& order = graph_.rows;
    std::vector<Index> ends;
    const auto reach = [&](int32_t i, Index /*k*/) {
      if (std::exchange(marks_[i], 0) < 0) order.push_back(i);
    };
    for (int32_t root = 0; root < radii_.size(); ++root) {
      if (gone_[root] || marks_[root] == 0) continue;
      Index next = graph_.places();
      reach(root, 0);
      while (next < graph_.places()) {
        const Index level_end = graph_.places();
        graph_.widest_level = std::max(graph_.widest_level, level_end - next);
        for (; next < level_end; ++next) ForNeighbours(order[next], reach);
        if (level_end >= (ends.empty() ? 0 : ends.back()) + kSlabRows)
          ends.push_back(level_end);
      }
    }
    if (graph_.places() > (ends.empty() ? 0 : ends.back()))
      ends.push_back(graph_.places());
    return ends;
  }

  // Greedily. `marks_` holds the colours within the slab, and is left clear.
  void ColourSlab(Index end) {
    const Index first = graph_.colour_starts.back();
    std::vector<int32_t> slab(graph_.rows.begin() + first,
                              graph_.rows.begin() + end);
    std::vector<int32_t> taken_by;
    std::vector<Index> next;  // First the size of each colour.
    for (const int32_t i : slab) {
      ForNeighbours(i, [&](Index j, Index /*k*/) {
        if (marks_[j] >= 0) taken_by[marks_[j]] = i;
      });
      int32_t colour = 0;
      while (colour < std::ssize(next) && taken_by[colour] == i) ++colour;
      if (colour == std::ssize(next)) {
        taken_by.push_back(-1);
        next.push_back(0);
      }
      ++next[marks_[i] = colour];
    }
    for (Index& size : next) {
      const Index start = graph_.colour_starts.back();
      graph_.colour_starts.push_back(start + std::exchange(size, start));
    }
    graph_.slab_starts.push_back(std::ssize(graph_.colour_starts) - 1);
    // Runs of equal length spare the processor a misprediction at each row.
    std::ranges::stable_sort(slab, {}, [&](Index i) {
      return cost_.pattern.starts[i + 1] - cost_.pattern.starts[i];
    });
    for (const int32_t i : slab)
      graph_.rows[next[std::exchange(marks_[i], -1)]++] = i;
  }

  void ListPulls() {
    for (int32_t at = 0; at < graph_.places(); ++at)
      marks_[graph_.rows[at]] = at;
    Pattern& pattern = graph_.pattern;
    Vector& pulls = graph_.pulls;
    pulls.resize(cost_.pattern.size() - radii_.size());
    pattern.indices.reserve(pulls.size());
    pattern.starts.reserve(graph_.places() + 1);
    for (const Index i : graph_.rows) {
      ForNeighbours(i, [&](Index j, Index k) {
        pulls[pattern.size()] = Pull(i, j, k);
        pattern.indices.push_back(marks_[j]);
      });
      pattern.starts.push_back(pattern.size());
    }
    pulls.conservativeResize(pattern.size());
    if (pulls.size() > 0) graph_.scale = pulls.cwiseAbs().maxCoeff();
    pulls /= graph_.scale;
  }

  Context& context_;
  const Sparse& cost_;
  const Vector& radii_;
  std::vector<bool> gone_;
  std::vector<int32_t> marks_;  // By row, for each stage's own use.
  SweepGraph graph_;
};

}  // namespace

SweepGraph SweepGraph::Of(Context& context, const Sparse& cost,
                          const Vector& radii) {
  return SweepGraphBuilder(context, cost, radii).Build();
}

}  // namespace wpmm::solver
