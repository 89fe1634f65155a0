// The manifold of matrices whose rows lie in groups, each orthonormal.

#ifndef WPMM_SOLVER_REFINE_FRAMES_H_
#define WPMM_SOLVER_REFINE_FRAMES_H_

#include <optional>
#include <vector>

#include "solver/linalg/sparse.h"
#include "solver/refine/pinned_cells.h"

namespace wpmm::solver {

class Frames {
 public:
  // Empty unless the pins off the diagonal are zeros that fill small blocks.
  static std::optional<Frames> Of(Index rows,
                                  const std::vector<PinnedCell>& pins);

  // Row i holds the rows of its frame.
  const Pattern& blocks() const { return blocks_; }
  // The first row of the frame that holds a row.
  Index Leader(Index row) const { return blocks_.indices[blocks_.starts[row]]; }
  Index widest() const { return widest_; }

  // Makes each frame orthonormal. `v` has at least widest() columns.
  void Retract(Matrix& v) const;
  // The symmetric part of g v', on blocks().
  Vector Overlaps(Context& context, const Matrix& g, const Matrix& v) const;
  // Takes from g what is not tangent at v.
  void Project(Context& context, const Matrix& v, Matrix& g) const;

 private:
  Pattern blocks_;
  std::vector<int32_t> mirrors_;  // The position of each cell's transpose.
  Index widest_ = 0;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_FRAMES_H_
