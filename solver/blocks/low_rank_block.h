// A rectangular unknown under the nuclear norm, held as u diag(s) v'.

#ifndef WPMM_SOLVER_BLOCKS_LOW_RANK_BLOCK_H_
#define WPMM_SOLVER_BLOCKS_LOW_RANK_BLOCK_H_

#include <vector>

#include "solver/blocks/factored_block.h"

namespace wpmm::solver {

class LowRankBlock final : public FactoredBlock {
 public:
  LowRankBlock(Layout layout, Spectrum spectrum, Index rank_cap);

  ConjugateBound ConjugateAt(Context& context, VectorIn w,
                             const Conjugate& goal) override;

  // Of a sparse layout: its transpose, and where each cell of that is in the
  // view.
  const Pattern& transposed() const { return transposed_; }
  const std::vector<int32_t>& sources() const { return sources_; }

 private:
  class NegatedGram;

  void SetGradient(Context& context, VectorIn gradient) override;
  Matrix RandomColumns(Context& context, bool right, Index count) override;
  Subspace Extend(Context& context) override;
  void SubtractGradient(Context& context, double step, Matrix& out) override;
  void Sample(Context& context, const Factors& x,
              VectorOut view) const override;

  // G * columns, or G' * columns after SetGradient.
  Matrix Times(Context& context, VectorIn g, bool transpose,
               MatrixIn columns) const;

  Eigen::Map<const Vector> Gradient() const { return {gradient_, view_size()}; }

  const double* gradient_ = nullptr;
  Pattern transposed_;
  std::vector<int32_t> sources_;
  Vector transposed_values_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_BLOCKS_LOW_RANK_BLOCK_H_
