#include "solver/refine/sweep_graph.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

namespace wpmm::solver {
namespace {

// A piece has about these many rows, whose factor fits the second-level cache.
constexpr Index kPieceRows = 4000;
// Up to this many pieces all fit the third, whatever their shape.
constexpr Index kCachedPieces = 8;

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
    CutIntoLevels();
    if (!graph_.IsCompact() && Pieces() > kCachedPieces) CutIntoPatches();
    const std::vector<int32_t> phases = ChoosePhases();
    const std::vector<int32_t> order = std::exchange(graph_.rows, {});
    std::ranges::fill(marks_, -1);
    for (int32_t phase = 0; graph_.places() < std::ssize(order); ++phase) {
      for (Index piece = 0; piece < Pieces(); ++piece) {
        if (phases[piece] != phase) continue;
        ColourPiece(
            {order.begin() + cuts_[piece], order.begin() + cuts_[piece + 1]});
      }
      graph_.phase_starts.push_back(std::ssize(graph_.piece_starts) - 1);
    }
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

  Index Pieces() const { return std::ssize(cuts_) - 1; }

  // Ends a piece where the rows now end, if it has at least `least` of them.
  void Cut(Index least) {
    if (graph_.places() < cuts_.back() + least) return;
    cuts_.push_back(graph_.places());
    context_.Poll();
  }

  void Reach(int32_t i) {
    if (marks_[i] >= 0) return;
    marks_[i] = static_cast<int32_t>(Pieces());
    graph_.rows.push_back(i);
  }

  // Rows in the order of a search lie all over memory.
  void Foresee(std::span<const int32_t> rows, Index at) const {
    constexpr Index kAhead = 6;
    if (at + 2 * kAhead >= std::ssize(rows)) return;
    const Pattern& cells = cost_.pattern;
    __builtin_prefetch(&cells.starts[rows[at + 2 * kAhead]]);
    __builtin_prefetch(&cells.indices[cells.starts[rows[at + kAhead]]]);
    __builtin_prefetch(&cost_.values[cells.starts[rows[at + kAhead]]]);
  }

  void ReachFrom(Index place) {
    Foresee(graph_.rows, place);
    ForNeighbours(graph_.rows[place], [&](int32_t j, Index) { Reach(j); });
  }

  // Breadth first through each component. Marks each row with its piece.
  void CutIntoLevels() {
    for (int32_t root = 0; root < radii_.size(); ++root) {
      if (gone_[root]) continue;
      Index next = graph_.places();
      for (Reach(root); next < graph_.places();) {
        const Index end = graph_.places();
        graph_.widest_level = std::max(graph_.widest_level, end - next);
        Cut(kPieceRows);
        while (next < end) ReachFrom(next++);
      }
    }
    Cut(1);
  }

  // The levels of a large mesh are thin, with most neighbours outside. A patch
  // grows in all directions instead.
  void CutIntoPatches() {
    const std::vector<int32_t> roots = std::exchange(graph_.rows, {});
    cuts_ = {0};
    std::ranges::fill(marks_, -1);
    for (const int32_t root : roots) {
      Index next = graph_.places();
      Reach(root);
      while (next < graph_.places() &&
             graph_.places() < cuts_.back() + kPieceRows)
        ReachFrom(next++);
      Cut(kPieceRows);
    }
    Cut(1);
  }

  // Greedily, so that pieces of one phase do not touch.
  std::vector<int32_t> ChoosePhases() const {
    std::vector<int32_t> phases(Pieces());
    std::vector<int32_t> taken_by(Pieces(), -1);
    for (int32_t piece = 0; piece < Pieces(); ++piece) {
      context_.Poll();
      for (Index at = cuts_[piece]; at < cuts_[piece + 1]; ++at) {
        Foresee(graph_.rows, at);
        ForNeighbours(graph_.rows[at], [&](Index j, Index /*k*/) {
          if (marks_[j] < piece) taken_by[phases[marks_[j]]] = piece;
        });
      }
      while (taken_by[phases[piece]] == piece) ++phases[piece];
    }
    return phases;
  }

  // Greedily. `marks_` holds the colours within the piece, and is left clear.
  void ColourPiece(std::vector<int32_t> piece) {
    context_.Poll();
    graph_.rows.resize(graph_.rows.size() + piece.size());
    std::vector<int32_t> taken_by;
    std::vector<Index> next;  // First the size of each colour.
    for (Index at = 0; const int32_t i : piece) {
      Foresee(piece, at++);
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
    graph_.piece_starts.push_back(std::ssize(graph_.colour_starts) - 1);
    // Runs of equal length spare the processor a misprediction at each row.
    std::ranges::stable_sort(piece, {}, [&](Index i) {
      return cost_.pattern.starts[i + 1] - cost_.pattern.starts[i];
    });
    for (const int32_t i : piece)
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
    for (Index at = 0; const Index i : graph_.rows) {
      Foresee(graph_.rows, at++);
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
  std::vector<int32_t> marks_;     // By row, for each stage's own use.
  std::vector<Index> cuts_ = {0};  // Where each piece starts in the search.
  SweepGraph graph_;
};

}  // namespace

SweepGraph SweepGraph::Of(Context& context, const Sparse& cost,
                          const Vector& radii) {
  return SweepGraphBuilder(context, cost, radii).Build();
}

}  // namespace wpmm::solver
