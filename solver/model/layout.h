// Which cells of a matrix its view holds, and where. See block.h for views.

#ifndef WPMM_SOLVER_MODEL_LAYOUT_H_
#define WPMM_SOLVER_MODEL_LAYOUT_H_

#include <cstdint>
#include <numbers>
#include <vector>

#include "solver/linalg/sparse.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// Cells are numbered row * columns + column. A sparse symmetric view holds the
// upper triangle, with cells off the diagonal times sqrt(2), so that lengths in
// the view are lengths of matrices. After the cells come the *probes*, the
// numbers a' X a for unit vectors a, through which low-rank data stay factored.
class Layout {
 public:
  static Layout Complete(Index rows, Index columns);
  // `cells` may be in any order, and may repeat.
  static Layout Sparse(Index rows, Index columns, std::vector<int64_t> cells);
  static Layout Symmetric(Index n, std::vector<int64_t> cells);
  // With every cell of the upper triangle.
  static Layout Triangle(Index n);

  // x[cell] = factor * view[position].
  struct Place {
    Index position;
    double factor;
  };
  Place Locate(int64_t cell) const;

  // The position of cell (i, i) of a square matrix that holds it.
  Index DiagonalAt(Index i) const {
    return complete_ ? i * (columns_ + 1) : pattern_.starts[i];
  }
  // Calls visit(row, column, position, weight), where the view holds the cell
  // times `weight`.
  template <typename Visit>
  void ForEachCell(Visit visit) const {
    for (Index i = 0; complete_ && i < rows_; ++i) {
      for (Index j = 0; j < columns_; ++j) visit(i, j, i * columns_ + j, 1.0);
    }
    pattern_.ForEach([&](Index i, Index j, Index k) {
      visit(i, j, k, symmetric_ && i != j ? std::numbers::sqrt2 : 1.0);
    });
  }

  // Adds the probe along a vector, which is not zero, and returns its position.
  Index AddProbe(VectorIn vector);

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  bool complete() const { return complete_; }
  const Pattern& pattern() const { return pattern_; }
  Index cell_count() const {
    return complete_ ? rows_ * columns_ : pattern_.size();
  }
  Index size() const { return cell_count() + std::ssize(probes_); }
  const std::vector<Vector>& probes() const { return probes_; }
  // One in each column.
  Matrix Probes() const;

 private:
  Index rows_ = 0;
  Index columns_ = 0;
  bool complete_ = false;
  bool symmetric_ = false;
  Pattern pattern_;
  std::vector<Vector> probes_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_MODEL_LAYOUT_H_
