// A vector in the coordinates of a symmetric view, as the matrix that it stands
// for: sparse or dense cells, plus a low-rank part from the probes.

#ifndef WPMM_SOLVER_BLOCKS_SYMMETRIC_GRADIENT_H_
#define WPMM_SOLVER_BLOCKS_SYMMETRIC_GRADIENT_H_

#include <memory>
#include <vector>

#include "solver/linalg/eigenvalue_bound.h"
#include "solver/linalg/sliced_sparse.h"
#include "solver/linalg/sparse.h"
#include "solver/linalg/sparse_cholesky.h"
#include "solver/model/layout.h"

namespace wpmm::solver {

class SymmetricGradient final : public SymmetricOperator {
 public:
  // `layout` must outlive this. With orthonormal columns N in `kernel`, the
  // matrix is P G P for the projection P = I - N N'.
  SymmetricGradient(const Layout& layout, Matrix kernel);

  // G = scale * (the matrix of `coordinates`).
  void Set(Context& context, VectorIn coordinates, double scale = 1);

  // G = D G D for the diagonal D of `scales`. Times does not heed it.
  void Congruence(Context& context, const Vector& scales);

  // G * columns, for columns orthogonal to the kernel.
  Matrix Times(Context& context, MatrixIn columns) const;
  // columns = P * columns.
  void Confine(Context& context, MatrixOut columns) const;
  // The view of left * right', which is symmetric.
  void Sample(Context& context, MatrixIn left, MatrixIn right,
              VectorOut view) const;
  // The views of v d' + d v' and of d d', by which v v' changes along v + t d.
  void SampleLine(Context& context, MatrixIn v, MatrixIn d, VectorOut linear,
                  VectorOut square) const;

  Index size() const override { return layout_.rows(); }
  void Apply(Context& context, VectorIn x, VectorOut out,
             double keep) const override;
  double ApplyCost() const override;
  Matrix ToDense(Context& context) const override;
  double FactorCost(Context& context, double rival) const override;
  bool IsAbove(Context& context, double shift) const override;

  // A factorisation on the pattern of cells(), if one costs less than `budget`.
  // IsAbove overwrites it.
  SparseCholesky* SparseFactor(Context& context, double budget);

  // Makes an ordering wait until far more is at stake.
  void ExpectHeavyFill() { ordering_risk_ = 60; }

  const Matrix& kernel() const { return kernel_; }
  // The cells of a sparse layout, both triangles.
  const Sparse& cells() const { return sparse_; }

 private:
  // As Sample and Apply, without the probes and the kernel.
  void SampleCells(Context& context, MatrixIn left, MatrixIn right,
                   VectorOut view) const;
  void ApplyCells(Context& context, VectorIn x, VectorOut out,
                  double keep) const;
  // Turns sampled cells into coordinates.
  void WeighCells(VectorOut view) const;

  void NoteNewValues();
  // Keeps the factor only if it is cheap and small enough, and there is memory.
  void Order(Context& context) const;

  const Layout& layout_;
  Matrix kernel_, probes_;
  Vector probe_weights_;
  Vector outer_;  // D, where it cannot go into the cells.
  bool dense_storage_;
  Matrix dense_;
  Sparse sparse_;
  std::vector<int32_t> sources_;  // The view position of each sparse cell.
  mutable std::unique_ptr<SparseCholesky> cholesky_;
  mutable bool ordered_ = false;
  double ordering_risk_ = 3;
  // Made by Apply, if it suits.
  bool wants_slices_ = false;
  mutable std::unique_ptr<SlicedSparse> slices_;
  mutable bool slices_stale_ = true;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_BLOCKS_SYMMETRIC_GRADIENT_H_
