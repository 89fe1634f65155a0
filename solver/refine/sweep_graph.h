// The graph of a cost, as row sweeps want it: without its trees, whose rows
// follow from the rest, and in an order that suits both cache and threads.

#ifndef WPMM_SOLVER_REFINE_SWEEP_GRAPH_H_
#define WPMM_SOLVER_REFINE_SWEEP_GRAPH_H_

#include <cstdint>
#include <vector>

#include "solver/linalg/context.h"
#include "solver/linalg/sparse.h"

namespace wpmm::solver {

struct SweepGraph {
  // A piece has about these many rows, whose factor fits the second-level
  // cache.
  static constexpr Index kPieceRows = 4000;

  // For min <cost, V V'>, where row i of V has the length radii[i]. `cost` has
  // both triangles.
  static SweepGraph Of(Context& context, const Sparse& cost,
                       const Vector& radii);

  Index places() const { return std::ssize(rows); }
  // Whether it is large, and yet most rows are a few steps from most others.
  bool IsCompact() const {
    return widest_level > 2000 && 10 * widest_level > places();
  }

  // A row with one neighbour at most, once the leaves before it are gone. It is
  // best parallel or opposed to that one.
  struct Leaf {
    int32_t row;
    int32_t parent;  // Or -1, and then any direction will do.
    bool opposed;
  };
  std::vector<Leaf> leaves;
  double leaf_cost = 0;  // What their edges then cost.

  // The other rows lie in phases, a phase in pieces that do not touch, and a
  // piece in colours, within which no rows are neighbours. So the pieces of a
  // phase, and the rows of a colour, can move at once to the same effect.
  std::vector<int32_t> rows;               // The original row at each place.
  std::vector<Index> colour_starts = {0};  // In places.
  std::vector<Index> piece_starts = {0};   // In colours.
  std::vector<Index> phase_starts = {0};   // In pieces.
  Pattern pattern;                         // Between places; rows not sorted.
  Vector pulls;                            // -C[i, j] |v_i| |v_j| / scale.
  double scale = 0;
  Index widest_level = 0;  // Of the search that ordered them.
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_SWEEP_GRAPH_H_
