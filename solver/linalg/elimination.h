// The symbolic half of a sparse Cholesky factorisation: an order that keeps the
// fill low, and the supernodes of the factor.

#ifndef WPMM_SOLVER_LINALG_ELIMINATION_H_
#define WPMM_SOLVER_LINALG_ELIMINATION_H_

#include <cstdint>
#include <vector>

#include "solver/linalg/sparse.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// Rows are numbered by their place in the order, unless said otherwise.
struct EliminationTree {
  // Only the lower triangle of the symmetric pattern is read. Takes time and
  // memory in proportion to the pattern, not to the fill.
  static EliminationTree Of(const Pattern& pattern);
  // With the fill of a given order, rather than that of least degree.
  static EliminationTree Of(const Pattern& pattern,
                            const std::vector<int32_t>& given);

  std::vector<int32_t> order;    // The original row at each place.
  std::vector<int32_t> parents;  // -1 at a root. Subtrees are contiguous.
  std::vector<int32_t> counts;   // The entries of each column of the factor.
};

// Runs of columns that are held as one dense panel.
struct Supernodes {
  // Columns marked `negative`, by original row, come last in each run.
  static Supernodes Of(const Pattern& pattern, const EliminationTree& tree,
                       const std::vector<bool>& negative);

  Index count() const { return rows.rows(); }

  std::vector<int32_t> places;     // Of each original row.
  std::vector<int32_t> firsts;     // Each one's first column, and then the end.
  std::vector<int32_t> positives;  // Each one's columns that are not negative.
  std::vector<int32_t> owners;     // The supernode of each column.
  Pattern rows;                    // Each one's rows, its own columns first.
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_ELIMINATION_H_
