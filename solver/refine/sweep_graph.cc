#include "solver/refine/sweep_graph.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

namespace wpmm::solver {
namespace {

// Up to this many pieces all fit the third-level cache, whatever their shape.
constexpr Index kCachedPieces = 8;

// Makes a graph without leaves, in the order of a breadth-first search. Only
// this stage reads the cost, whose neighbours may lie all over memory.
class LevelSearch {
 public:
  LevelSearch(Context& context, const Sparse& cost, const Vector& radii)
      : context_(context),
        cost_(cost),
        radii_(radii),
        gone_(radii.size()),
        places_(radii.size(), -1) {
    for (Index i = 0; i < radii.size(); ++i) gone_[i] = radii[i] == 0;
  }

  // `cuts` receives where pieces of whole levels start and end.
  SweepGraph Run(std::vector<Index>& cuts) && {
    PeelLeaves();
    graph_.pulls.resize(cost_.pattern.size() - radii_.size());
    graph_.pattern.indices.reserve(graph_.pulls.size());
    cuts = {0};
    for (int32_t root = 0; root < radii_.size(); ++root) {
      if (gone_[root]) continue;
      Index next = graph_.places();
      for (Reach(root); next < graph_.places();) {
        const Index end = graph_.places();
        graph_.widest_level = std::max(graph_.widest_level, end - next);
        while (next < end) ListPulls(next++);
        if (end >= cuts.back() + SweepGraph::kPieceRows) cuts.push_back(end);
      }
    }
    if (graph_.places() > cuts.back()) cuts.push_back(graph_.places());
    Vector& pulls = graph_.pulls;
    pulls.conservativeResize(graph_.pattern.size());
    if (pulls.size() > 0) graph_.scale = pulls.cwiseAbs().maxCoeff();
    pulls /= graph_.scale;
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

  int32_t Reach(int32_t i) {
    if (places_[i] < 0) {
      places_[i] = static_cast<int32_t>(graph_.places());
      graph_.rows.push_back(i);
    }
    return places_[i];
  }

  // Asks for the data of the rows to come, in three stages.
  void Foresee(Index at) const {
    constexpr Index kAhead = 4;
    if (at + 3 * kAhead >= graph_.places()) return;
    const Pattern& cells = cost_.pattern;
    __builtin_prefetch(&cells.starts[graph_.rows[at + 3 * kAhead]]);
    const Index start = cells.starts[graph_.rows[at + 2 * kAhead]];
    __builtin_prefetch(&cells.indices[start]);
    __builtin_prefetch(&cost_.values[start]);
    const Index near = graph_.rows[at + kAhead];
    for (Index k = cells.starts[near]; k < cells.starts[near + 1]; ++k) {
      __builtin_prefetch(&places_[cells.indices[k]]);
      __builtin_prefetch(&radii_[cells.indices[k]]);
    }
  }

  void ListPulls(Index at) {
    if (at % SweepGraph::kPieceRows == 0) context_.Poll();
    Foresee(at);
    const Index i = graph_.rows[at];
    Pattern& pattern = graph_.pattern;
    ForNeighbours(i, [&](int32_t j, Index k) {
      graph_.pulls[pattern.size()] = Pull(i, j, k);
      pattern.indices.push_back(Reach(j));
    });
    pattern.starts.push_back(pattern.size());
  }

  Context& context_;
  const Sparse& cost_;
  const Vector& radii_;
  std::vector<bool> gone_;
  std::vector<int32_t> places_;  // By row.
  SweepGraph graph_;
};

// Puts a graph in levels into phases, pieces and colours.
class Arrangement {
 public:
  Arrangement(Context& context, SweepGraph& graph, std::vector<Index> cuts)
      : context_(context),
        graph_(graph),
        cuts_(std::move(cuts)),
        marks_(graph.places(), -1) {}

  void Run() && {
    if (!graph_.IsCompact() && Pieces() > kCachedPieces) {
      CutIntoPatches();
    } else {
      for (int32_t piece = 0; piece < Pieces(); ++piece) {
        while (std::ssize(members_) < cuts_[piece + 1])
          Join(static_cast<int32_t>(members_.size()), piece);
      }
    }
    const std::vector<int32_t> phases = ChoosePhases();
    std::ranges::fill(marks_, -1);
    for (int32_t phase = 0; order_.size() < members_.size(); ++phase) {
      for (Index piece = 0; piece < Pieces(); ++piece) {
        if (phases[piece] == phase) Colour(Members(piece));
      }
      graph_.phase_starts.push_back(std::ssize(graph_.piece_starts) - 1);
    }
    Renumber();
  }

 private:
  Index Pieces() const { return std::ssize(cuts_) - 1; }
  std::span<int32_t> Members(Index piece) {
    return std::span(members_).subspan(cuts_[piece],
                                       cuts_[piece + 1] - cuts_[piece]);
  }
  std::span<const int32_t> Neighbours(Index i) const {
    const Pattern& pattern = graph_.pattern;
    return std::span(pattern.indices)
        .subspan(pattern.starts[i], pattern.starts[i + 1] - pattern.starts[i]);
  }

  void Join(int32_t i, Index piece) {
    if (marks_[i] >= 0) return;
    marks_[i] = static_cast<int32_t>(piece);
    members_.push_back(i);
  }

  // The levels of a large mesh are thin, with most neighbours outside. A patch
  // grows in all directions instead.
  void CutIntoPatches() {
    cuts_ = {0};
    const auto is_full = [&] {
      return std::ssize(members_) >= cuts_.back() + SweepGraph::kPieceRows;
    };
    for (int32_t root = 0; root < graph_.places(); ++root) {
      size_t next = members_.size();
      for (Join(root, Pieces()); next < members_.size() && !is_full(); ++next) {
        for (const int32_t j : Neighbours(members_[next])) Join(j, Pieces());
      }
      if (!is_full()) continue;
      cuts_.push_back(std::ssize(members_));
      context_.Poll();
    }
    if (graph_.places() > cuts_.back()) cuts_.push_back(graph_.places());
  }

  // Greedily, so that pieces of one phase do not touch.
  std::vector<int32_t> ChoosePhases() {
    std::vector<int32_t> phases(Pieces());
    std::vector<int32_t> taken_by(Pieces(), -1);
    for (int32_t piece = 0; piece < Pieces(); ++piece) {
      context_.Poll();
      for (const int32_t i : Members(piece)) {
        for (const int32_t j : Neighbours(i)) {
          if (marks_[j] < piece) taken_by[phases[marks_[j]]] = piece;
        }
      }
      while (taken_by[phases[piece]] == piece) ++phases[piece];
    }
    return phases;
  }

  // Greedily. `marks_` holds the colours within the piece, and is left clear.
  void Colour(std::span<int32_t> piece) {
    context_.Poll();
    std::vector<int32_t> taken_by;
    std::vector<Index> next;  // First the size of each colour.
    for (const int32_t i : piece) {
      for (const int32_t j : Neighbours(i)) {
        if (marks_[j] >= 0) taken_by[marks_[j]] = i;
      }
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
    graph_.piece_starts.push_back(std::ssize(graph_.colour_starts) - 1);
    // Runs of equal length spare the processor a misprediction at each row.
    std::ranges::stable_sort(piece, {},
                             [&](Index i) { return Neighbours(i).size(); });
    order_.resize(order_.size() + piece.size());
    for (const int32_t i : piece)
      order_[next[std::exchange(marks_[i], -1)]++] = i;
  }

  void Renumber() {
    for (int32_t at = 0; const int32_t i : order_) marks_[i] = at++;
    Pattern pattern;
    pattern.indices.reserve(graph_.pattern.size());
    pattern.starts.reserve(order_.size() + 1);
    Vector pulls(graph_.pulls.size());
    for (int32_t& i : order_) {
      if (pattern.rows() % SweepGraph::kPieceRows == 0) context_.Poll();
      for (Index k = graph_.pattern.starts[i];
           const int32_t j : Neighbours(i)) {
        pulls[pattern.size()] = graph_.pulls[k++];
        pattern.indices.push_back(marks_[j]);
      }
      pattern.starts.push_back(pattern.size());
      i = graph_.rows[i];
    }
    graph_.rows = std::move(order_);
    graph_.pattern = std::move(pattern);
    graph_.pulls = std::move(pulls);
  }

  Context& context_;
  SweepGraph& graph_;
  std::vector<Index> cuts_;       // Where each piece starts
  std::vector<int32_t> members_;  // among these places.
  std::vector<int32_t> marks_;    // By place, for each stage's own use.
  std::vector<int32_t> order_;
};

}  // namespace

SweepGraph SweepGraph::Of(Context& context, const Sparse& cost,
                          const Vector& radii) {
  std::vector<Index> cuts;
  SweepGraph graph = LevelSearch(context, cost, radii).Run(cuts);
  Arrangement(context, graph, std::move(cuts)).Run();
  return graph;
}

}  // namespace wpmm::solver
