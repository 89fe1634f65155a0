#include "solver/blocks/psd_block.h"

#include <cmath>
#include <utility>
#include <vector>

#include "solver/linalg/dense.h"

namespace wpmm::solver {

PsdBlock::PsdBlock(Layout layout, Spectrum spectrum, Index rank_cap,
                   Matrix kernel)
    : FactoredBlock(std::move(layout), spectrum, rank_cap),
      gradient_(this->layout(), std::move(kernel)) {}

void PsdBlock::SetGradient(Context& context, VectorIn gradient) {
  gradient_.Set(context, gradient);
}

Matrix PsdBlock::RandomColumns(Context& context, bool /*right*/, Index count) {
  Matrix columns = context.Uniform(layout().rows(), count);
  Confine(context, columns);
  return columns;
}

FactoredBlock::Subspace PsdBlock::Extend(Context& context) {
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

void PsdBlock::SubtractGradient(Context& context, double step, Matrix& out) {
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
  gradient_.Sample(context, factor, factor, view);
}

// A matrix that is off by these amounts is made up for by their row sums on the
// diagonal.
double PsdBlock::Excuse(VectorIn view, VectorIn allowance, bool cones,
                        VectorOut w) const {
  if (!cones) return 0;
  Vector sums = Vector::Zero(layout().rows());
  layout().ForEachCell([&](Index i, Index j, Index k, double /*weight*/) {
    sums[i] += allowance[k];
    if (i != j) sums[j] += allowance[k];
  });
  Index probe = layout().cell_count();
  for (const Vector& a : layout().probes()) {
    sums += allowance[probe++] * a.cwiseAbs2();
  }
  double price = 0;
  for (Index i = 0; i < sums.size(); ++i) {
    w[layout().DiagonalAt(i)] -= sums[i];
    price += sums[i] * view[layout().DiagonalAt(i)];
  }
  return price;
}

// Whole rows and columns go, so that the rest stays semidefinite.
void PsdBlock::Recede(Context& /*context*/, double noise, VectorOut view) {
  if (kind() == Oracle::Kind::kBoundedSet) view.setZero();
  std::vector<bool> gone(layout().rows());
  for (Index i = 0; i < layout().rows(); ++i) {
    gone[i] = view[layout().DiagonalAt(i)] < noise;
  }
  layout().ForEachCell([&](Index i, Index j, Index k, double /*weight*/) {
    if (gone[i] || gone[j]) view[k] = 0;
  });
  for (Index k = layout().cell_count(); k < view.size(); ++k) {
    if (view[k] < noise) view[k] = 0;
  }
}

double PsdBlock::Gauge(Context& /*context*/, VectorIn view) const {
  double trace = 0;
  for (Index i = 0; i < layout().rows(); ++i)
    trace += view[layout().DiagonalAt(i)];
  return trace;
}

void PsdBlock::CellSizes(VectorIn view, VectorOut sizes) const {
  Vector roots(layout().rows());
  for (Index i = 0; i < roots.size(); ++i) {
    roots[i] = std::sqrt(std::abs(view[layout().DiagonalAt(i)]));
  }
  layout().ForEachCell([&](Index i, Index j, Index k, double weight) {
    sizes[k] = weight * roots[i] * roots[j];
  });
  const Index probes = view.size() - layout().cell_count();
  sizes.tail(probes) = view.tail(probes).cwiseAbs();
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
