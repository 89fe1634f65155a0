#include "solver/presolve/clique_tree.h"

#include <algorithm>
#include <span>
#include <utility>

#include "solver/linalg/elimination.h"
#include "solver/linalg/least_fill.h"
#include "solver/newton/semidefinite_schur.h"

namespace wpmm::solver {
namespace {

// What a clique asks of a Newton step: its order, and the unknowns that it
// joins.
struct CliqueLoad {
  double Cost(bool hermitian) const {
    const double joined = rows + overlaps;
    return SemidefiniteStepCost(hermitian ? 2 * size : size) +
           joined * joined * (joined / 24 + 12);
  }

  Index size = 0;
  double rows = 0;      // The program's rows that have data in it.
  double overlaps = 0;  // The cells that it shares, once for each other clique.
};

Pattern GraphOfCells(const Program::Block& cone, Index nodes) {
  std::vector<Triplet> edges;
  edges.reserve(cone.data.entries.size());
  for (const Triplet& entry : cone.data.entries) {
    const Index i = entry.column / cone.size % nodes, j = entry.column % nodes;
    edges.push_back({std::max(i, j), std::min(i, j), 1});
  }
  return Sparse::FromTriplets(nodes, nodes, edges).pattern;
}

// As CliqueTree::homes, among the supernodes.
std::vector<Index> HomesOfEntries(const Program::Block& cone, Index nodes,
                                  const Supernodes& found) {
  const std::vector<Triplet>& entries = cone.data.entries;
  const auto places = [&](const Triplet& entry) -> std::pair<int32_t, int32_t> {
    return std::minmax(found.places[entry.column / cone.size % nodes],
                       found.places[entry.column % nodes]);
  };
  std::vector<Index> homes;
  ForEachRow(entries, [&](std::span<const Triplet> row) {
    const Index first =
        found.owners[places(std::ranges::min(row, {}, places)).first];
    const auto members = found.rows.indices.begin();
    const auto is_member = [&](int32_t place) {
      return std::binary_search(members + found.rows.starts[first],
                                members + found.rows.starts[first + 1], place);
    };
    for (const Triplet& entry : row) {
      const auto [low, high] = places(entry);
      homes.push_back(is_member(low) && is_member(high) ? first
                                                        : found.owners[low]);
    }
  });
  return homes;
}

CliqueTree MergedCliques(const Program::Block& cone, const Pattern& graph,
                         const EliminationTree& order) {
  const bool hermitian = cone.hermitian;
  const Index n = graph.rows();
  const Supernodes found = Supernodes::Of(graph, order, {});
  const Pattern& members = found.rows;
  const Index count = found.count();
  CliqueTree tree{.homes = HomesOfEntries(cone, n, found)};

  const auto own = [&](Index k) {
    return found.firsts[k + 1] - found.firsts[k];
  };
  const auto shared = [&](Index k) {
    return members.starts[k + 1] - members.starts[k] - own(k);
  };
  const auto overlap = [&](Index k) {
    return Real(hermitian ? shared(k) * shared(k)
                          : shared(k) * (shared(k) + 1) / 2);
  };
  const auto parent = [&](Index k) -> Index {
    return shared(k) > 0
               ? found.owners[members.indices[members.starts[k] + own(k)]]
               : -1;
  };
  std::vector<CliqueLoad> loads(count);
  for (Index k = 0; k < count; ++k) {
    loads[k].size = own(k) + shared(k);
    loads[k].overlaps += overlap(k);
    if (parent(k) >= 0) loads[parent(k)].overlaps += overlap(k);
  }
  std::vector<Index> last_rows(count, Program::kCost);
  CliqueLoad whole{n};
  for (Index last = Program::kCost, at = 0;
       const Triplet& entry : cone.data.entries) {
    const Index k = tree.homes[at++];
    if (std::exchange(last_rows[k], entry.row) != entry.row) ++loads[k].rows;
    if (std::exchange(last, entry.row) != entry.row) ++whole.rows;
  }
  tree.whole_cost = whole.Cost(hermitian);

  // For each supernode, its number as a clique; or -1 if it is merged.
  std::vector<Index> numbers(count, -1);
  for (Index k = 0; k < count; ++k) {
    if (const Index above = parent(k); above >= 0) {
      const CliqueLoad merged{
          loads[above].size + loads[k].size - shared(k),
          std::min(loads[above].rows + loads[k].rows, whole.rows),
          loads[above].overlaps + loads[k].overlaps - 2 * overlap(k)};
      if (merged.Cost(hermitian) <=
          loads[above].Cost(hermitian) + loads[k].Cost(hermitian)) {
        loads[above] = merged;
        continue;
      }
    }
    numbers[k] = std::ssize(tree.cliques);
    tree.cliques.emplace_back();
    tree.cost += loads[k].Cost(hermitian);
  }

  std::vector<Index> nodes(n);
  for (Index i = 0; i < n; ++i) nodes[found.places[i]] = i;
  for (Index k = count - 1; k >= 0; --k) {
    if (numbers[k] < 0) {
      numbers[k] = numbers[parent(k)];
      continue;
    }
    CliqueTree::Clique& clique = tree.cliques[numbers[k]];
    if (parent(k) >= 0) clique.parent = numbers[parent(k)];
    for (Index l = members.starts[k] + own(k); l < members.starts[k + 1]; ++l)
      clique.shared.push_back(nodes[members.indices[l]]);
    clique.nodes = clique.shared;
  }
  for (Index i = 0; i < n; ++i)
    tree.cliques[numbers[found.owners[found.places[i]]]].nodes.push_back(i);
  for (Index& home : tree.homes) home = numbers[home];
  for (CliqueTree::Clique& clique : tree.cliques)
    std::ranges::sort(clique.nodes);
  return tree;
}

}  // namespace

CliqueTree CliqueTree::Of(Context& context, const Program::Block& cone,
                          double budget) {
  // Another order is tried for each time that a step costs this much for each
  // pair of nodes, up to the second figure. It saves at most the third factor.
  constexpr double kDearStep = 50;
  constexpr int kMostOrders = 8;
  constexpr double kMostSaving = 8;
  constexpr double kWhim = 0.15;
  const Index n = cone.hermitian ? cone.size / 2 : cone.size;
  const Pattern graph = GraphOfCells(cone, n);
  // A dense graph is not worth ordering.
  if (4 * graph.size() > n * n) return {};
  const EliminationTree order = EliminationTree::Of(graph);
  if (SemidefiniteStepCost(std::ranges::max(order.counts)) > budget) return {};
  CliqueTree tree = MergedCliques(cone, graph, order);
  if (tree.cost > kMostSaving * budget || tree.cliques.size() == 1) return tree;
  for (int tries = 1;
       tries <= kMostOrders && tree.cost > tries * kDearStep * Real(n * n);
       ++tries) {
    CliqueTree other = MergedCliques(
        cone, graph,
        EliminationTree::Of(
            graph, LeastFillOrder(context, graph, tries > 1 ? kWhim : 0)));
    if (other.cost < tree.cost) tree = std::move(other);
  }
  return tree;
}

}  // namespace wpmm::solver
