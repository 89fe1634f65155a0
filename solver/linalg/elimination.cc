#include "solver/linalg/elimination.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>
#include <utility>

namespace wpmm::solver {
namespace {

using Numbers = std::vector<int32_t>;

Numbers Inverse(const Numbers& order) {
  Numbers places(order.size());
  for (size_t k = 0; k < order.size(); ++k) {
    places[order[k]] = static_cast<int32_t>(k);
  }
  return places;
}

Numbers MinimumDegreeOrder(const Pattern& pattern) {
  const Index n = pattern.rows();
  Eigen::SparseMatrix<char> upper(n, n);
  upper.reserve(pattern.size() / 2 + n);
  for (Index i = 0; i < n; ++i) {
    upper.startVec(i);
    for (Index k = pattern.starts[i];
         k < pattern.starts[i + 1] && pattern.indices[k] < i; ++k) {
      upper.insertBack(pattern.indices[k], i) = 1;
    }
    upper.insertBack(i, i) = 1;
  }
  upper.finalize();
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  Eigen::AMDOrdering<int>()(upper.selfadjointView<Eigen::Upper>(), order);
  return {order.indices().begin(), order.indices().end()};
}

// For each place, its neighbours that come later, or else earlier; unsorted.
Pattern Neighbours(const Pattern& pattern, const Numbers& places, bool later) {
  Pattern result{.columns = pattern.rows()};
  const auto for_each_edge = [&](auto visit) {
    pattern.ForEach([&](Index i, Index j, Index /*k*/) {
      if (j >= i) return;
      const auto [low, high] = std::minmax(places[i], places[j]);
      visit(later ? low : high, later ? high : low);
    });
  };
  result.starts.assign(pattern.rows() + 1, 0);
  for_each_edge([&](int32_t from, int32_t) { ++result.starts[from + 1]; });
  std::partial_sum(result.starts.begin(), result.starts.end(),
                   result.starts.begin());
  result.indices.resize(result.starts.back());
  std::vector<int64_t> next = result.starts;
  for_each_edge(
      [&](int32_t from, int32_t to) { result.indices[next[from]++] = to; });
  return result;
}

Numbers Parents(const Pattern& earlier) {
  Numbers parents(earlier.rows(), -1);
  Numbers shortcuts(earlier.rows(), -1);
  earlier.ForEach([&](Index row, int32_t node, Index /*k*/) {
    while (node >= 0 && node != row) {
      const int32_t next = std::exchange(shortcuts[node], row);
      if (next < 0) parents[node] = static_cast<int32_t>(row);
      node = next;
    }
  });
  return parents;
}

// The place of each node in an order that keeps subtrees together.
Numbers PostorderPlaces(const Numbers& parents) {
  const Index n = std::ssize(parents);
  Numbers sizes(n, 1);
  for (Index i = 0; i < n; ++i) {
    if (parents[i] >= 0) sizes[parents[i]] += sizes[i];
  }
  Numbers places(n), free_below(n);
  auto roots_end = static_cast<int32_t>(n);
  for (Index i = n - 1; i >= 0; --i) {
    int32_t& end = parents[i] < 0 ? roots_end : free_below[parents[i]];
    free_below[i] = places[i] = end - 1;
    end -= sizes[i];
  }
  return places;
}

// Row i of the factor is the union of the paths from its entries up to i. In
// postorder each path adds 1 at its start, and takes 1 away where it meets the
// last; the sums over subtrees are then the counts (Gilbert, Ng and Peyton).
Numbers ColumnCounts(const Pattern& later, const Numbers& parents) {
  const Index n = std::ssize(parents);
  Numbers counts(n, 0), last_start(n, -1), merged(n);
  std::iota(merged.begin(), merged.end(), 0);
  const auto meet = [&](int32_t node) {
    while (merged[node] != node) node = merged[node] = merged[merged[node]];
    return node;
  };
  for (int32_t j = 0; j < n; ++j) {
    const auto add_path = [&](int32_t row) {
      ++counts[j];
      const int32_t last = std::exchange(last_start[row], j);
      if (last >= 0) --counts[meet(last)];
    };
    add_path(j);
    for (Index k = later.starts[j]; k < later.starts[j + 1]; ++k) {
      add_path(later.indices[k]);
    }
    if (parents[j] >= 0) --counts[merged[j] = parents[j]];
  }
  for (Index j = 0; j < n; ++j) {
    if (parents[j] >= 0) counts[parents[j]] += counts[j];
  }
  return counts;
}

// A chain of columns shares a panel while the zeros that this stores are few
// enough to be repaid by denser work.
Numbers FirstColumns(const EliminationTree& tree) {
  const auto n = static_cast<int32_t>(tree.parents.size());
  Numbers firsts;
  double entries = 0;  // True ones, of the open supernode.
  for (int32_t j = 0, end = 0; j < n; j = end) {
    double added = tree.counts[j];
    for (end = j + 1; end < n && tree.parents[end - 1] == end &&
                      tree.counts[end] == tree.counts[end - 1] - 1;
         ++end) {
      added += tree.counts[end];
    }
    if (j > 0 && tree.parents[j - 1] >= j && tree.parents[j - 1] < end) {
      const double width = end - firsts.back();
      const double stored = width * (tree.counts[end - 1] + (width - 1) / 2);
      const double allowed = width <= 4 ? 0.3 : width <= 32 ? 0.2 : 0.08;
      if (stored - entries - added <= allowed * stored) {
        entries += added;
        continue;
      }
    }
    firsts.push_back(j);
    entries = added;
  }
  firsts.push_back(n);
  return firsts;
}

}  // namespace

EliminationTree EliminationTree::Of(const Pattern& pattern) {
  return Of(pattern, MinimumDegreeOrder(pattern));
}

EliminationTree EliminationTree::Of(const Pattern& pattern,
                                    const Numbers& given) {
  Numbers places = Inverse(given);
  const Numbers parents = Parents(Neighbours(pattern, places, false));
  const Numbers moved = PostorderPlaces(parents);
  for (int32_t& place : places) place = moved[place];
  EliminationTree tree{.order = Inverse(places),
                       .parents = Numbers(parents.size(), -1)};
  for (size_t i = 0; i < parents.size(); ++i) {
    if (parents[i] >= 0) tree.parents[moved[i]] = moved[parents[i]];
  }
  tree.counts = ColumnCounts(Neighbours(pattern, places, true), tree.parents);
  return tree;
}

Supernodes Supernodes::Of(const Pattern& pattern, const EliminationTree& tree,
                          const std::vector<bool>& negative) {
  Supernodes nodes{.firsts = FirstColumns(tree)};
  const Index count = std::ssize(nodes.firsts) - 1;
  Numbers order = tree.order;
  for (int32_t node = 0; node < count; ++node) {
    const auto first = order.begin() + nodes.firsts[node];
    auto last = order.begin() + nodes.firsts[node + 1];
    nodes.owners.insert(nodes.owners.end(), last - first, node);
    if (!negative.empty()) {
      last = std::stable_partition(first, last,
                                   [&](int32_t row) { return !negative[row]; });
    }
    nodes.positives.push_back(static_cast<int32_t>(last - first));
  }
  nodes.places = Inverse(order);

  // A supernode's rows are those of its own entries and of its children.
  const Pattern later = Neighbours(pattern, nodes.places, true);
  Numbers& rows = nodes.rows.indices;
  Numbers seen_by(pattern.rows(), -1), child(count, -1), sibling(count, -1);
  for (int32_t node = 0; node < count; ++node) {
    const int32_t first = nodes.firsts[node];
    const int32_t end = nodes.firsts[node + 1];
    for (int32_t row = first; row < end; ++row) rows.push_back(row);
    const Index below = std::ssize(rows);
    const auto add = [&](int32_t row) {
      if (row >= end && std::exchange(seen_by[row], node) != node) {
        rows.push_back(row);
      }
    };
    for (Index k = later.starts[first]; k < later.starts[end]; ++k) {
      add(later.indices[k]);
    }
    for (int32_t c = child[node]; c >= 0; c = sibling[c]) {
      for (Index k = nodes.rows.starts[c]; k < nodes.rows.starts[c + 1]; ++k) {
        add(rows[k]);
      }
    }
    std::sort(rows.begin() + below, rows.end());
    nodes.rows.starts.push_back(std::ssize(rows));
    if (below < std::ssize(rows)) {
      sibling[node] = std::exchange(child[nodes.owners[rows[below]]], node);
    }
  }
  return nodes;
}

}  // namespace wpmm::solver
