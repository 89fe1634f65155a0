#include "solver/blocks/psd_block.h"

#include <utility>

#include "solver/linalg/dense.h"

namespace wpmm::solver {

PsdBlock::PsdBlock(Layout layout, Spectrum spectrum, Index rank_cap,
                   Matrix kernel)
    : FactoredBlock(std::move(layout), spectrum, rank_cap),
      gradient_(this->layout(), std::move(kernel)) {}

void PsdBlock::SetGradient(Context& context, VectorIn gradient) {
  gradient_.Set(context, gradient);
}

Matrix PsdBlock::RandomColumns(Context& context, VectorIn /*gradient*/,
                               bool /*right*/, Index count) {
  Matrix columns = context.Uniform(layout().rows(), count);
  Confine(context, columns);
  return columns;
}

FactoredBlock::Subspace PsdBlock::Extend(Context& context,
                                         VectorIn /*gradient*/) {
  const Matrix& basis = factors().u;
  const Matrix image = gradient_.Times(context, basis);
  Matrix added = ExtendBasis(context, basis, image);
  // Where the basis is nearly invariant, what is added is mostly rounding.
  Confine(context, added);
  const Index old = basis.cols();
  const Index more = added.cols();
  Subspace subspace{.left = SideBySide(context, basis, added),
                    .gradient = Matrix(old + more, old + more)};
  Matrix& g = subspace.gradient;
  Multiply(context, subspace.left, image, Transpose::kLeft, g.leftCols(old));
  Multiply(context, added, gradient_.Times(context, added), Transpose::kLeft,
           g.bottomRightCorner(more, more));
  g.topRightCorner(old, more) = g.bottomLeftCorner(more, old).transpose();
  return subspace;
}

void PsdBlock::SubtractGradient(Context& context, VectorIn /*gradient*/,
                                double step, Matrix& out) {
  out -= step * gradient_.ToDense(context);
  // So that the prox drops whatever rounding has put outside the face.
  const Matrix& kernel = gradient_.kernel();
  if (kernel.cols() == 0) return;
  Multiply(context, kernel, kernel, Transpose::kRight, out, -2 * out.norm(), 1);
}

Matrix PsdBlock::Factor(Context& context) const {
  return ScaleColumns(context, factors().u.leftCols(Rank()),
                      factors().s.cwiseSqrt());
}

void PsdBlock::Sample(Context& context, const Factors& x,
                      VectorOut view) const {
  const Matrix factor =
      ScaleColumns(context, x.u.leftCols(x.s.size()), x.s.cwiseSqrt());
  gradient_.Sample(context, factor, factor, false, view);
}

ConjugateBound PsdBlock::ConjugateAt(Context& context, VectorIn w,
                                     const Conjugate& goal) {
  gradient_.Set(context, w, -1);
  const EigenvalueBound smallest = BoundSmallestEigenvalue(
      context, gradient_, -spectrum().LargestAllowed(goal));
  return {spectrum().ConjugateAt(-smallest.lower),
          spectrum().ConjugateAt(-smallest.estimate)};
}

}  // namespace wpmm::solver
