// The share <A_i, T A_j T> of one semidefinite block in a Newton system.
//
// Each A_j is written as a sum of e_k h_k' + h_k e_k' over a few rows k that
// cover its entries, so that T A_j T = U'V + V'U has low rank. Only the cells
// that later matrices have are formed, for several j side by side; or all of
// them through BLAS, where that is cheaper. This spans the three formulas of
// Fujisawa, Kojima and Nakata. Outer products stay factored.

#ifndef WPMM_SOLVER_NEWTON_SEMIDEFINITE_SCHUR_H_
#define WPMM_SOLVER_NEWTON_SEMIDEFINITE_SCHUR_H_

#include <span>
#include <utility>
#include <vector>

#include "solver/model/layout.h"
#include "solver/newton/system.h"

namespace wpmm::solver {

// The operations of a Newton step on the dense matrices of one block.
inline double SemidefiniteStepCost(Index n) {
  return Real(n) * Real(n) * (3 * Real(n) + 600) + 2e4;
}

class SemidefiniteSchur final : public Clique {
 public:
  // The rows of `a` from `first` on are the block's view. `layout` must outlive
  // this.
  SemidefiniteSchur(const Sparse& a, Index first, const Layout& layout);

  void SetScaling(Matrix t) { t_ = std::move(t); }

  const std::vector<int32_t>& variables() const override { return variables_; }
  double cost() const override { return cost_; }
  void AddTo(Context& context, std::span<const int32_t> places,
             MatrixOut sum) const override;

 private:
  struct Scratch;

  Index Rank(Index j) const {
    return covers_.starts[j + 1] - covers_.starts[j];
  }
  bool UsesBlas(Index j, Index cells) const;
  void FormCells(Index begin, Index end, Scratch& scratch) const;
  // Multiplies the cells in `scratch` by the matrices from `begin` on.
  void TakeProducts(Index begin, Scratch& scratch) const;
  void AddProbes(Context& context, std::span<const int32_t> places,
                 MatrixOut sum) const;

  const Layout& layout_;
  // Those with entries first, by falling rank.
  std::vector<int32_t> variables_;
  // The cells in use, those that the last matrices need first.
  std::vector<int32_t> cell_rows_, cell_columns_;
  std::vector<Index> cells_needed_;  // By the matrices from each on.
  Sparse products_;                  // <A_j, Y> from the cells of Y.
  Pattern covers_;                   // The rows k of each matrix.
  Sparse halves_;                    // The h_k of all those in turn.
  std::vector<Triplet> probes_;      // Probe, place in `variables_`, weight.
  double cost_ = 0;
  Matrix t_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_NEWTON_SEMIDEFINITE_SCHUR_H_
