#include "solver/blocks/low_rank_block.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/linalg/dense.h"
#include "solver/linalg/eigenvalue_bound.h"

namespace wpmm::solver {

// -G G' or -G' G, whichever is smaller. Its least eigenvalue is -|G|^2.
class LowRankBlock::NegatedGram final : public SymmetricOperator {
 public:
  NegatedGram(const LowRankBlock& block, VectorIn g)
      : block_(block),
        layout_(block.layout()),
        g_(g.data(), g.size()),
        wide_(layout_.rows() <= layout_.columns()),
        between_(std::max(layout_.rows(), layout_.columns())) {}

  Index size() const override {
    return std::min(layout_.rows(), layout_.columns());
  }

  void Apply(Context& context, VectorIn x, VectorOut out,
             double keep) const override {
    Times(context, wide_, x, between_, 0);
    between_ = -between_;
    Times(context, !wide_, between_, out, keep);
  }

  double ApplyCost() const override {
    return Real(g_.size()) * (layout_.complete() ? 2 : 4);
  }

  Matrix ToDense(Context& context) const override {
    if (layout_.complete()) {
      return -Gram(context, Dense(),
                   wide_ ? Transpose::kRight : Transpose::kLeft);
    }
    const Pattern& own = wide_ ? layout_.pattern() : block_.transposed_;
    const Pattern& across = Across();
    const double* by_column = block_.transposed_values_.data();
    const double* own_values = wide_ ? g_.data() : by_column;
    const double* values = wide_ ? by_column : g_.data();
    Matrix gram(size(), size());
    context.ParallelFor(size(), SparseGramCost(), [&](Index i, Index end, int) {
      for (; i < end; ++i) {
        gram.row(i).setZero();
        for (Index k = own.starts[i]; k < own.starts[i + 1]; ++k) {
          const Index j = own.indices[k];
          const double weight = own_values[k];
          for (Index l = across.starts[j]; l < across.starts[j + 1]; ++l)
            gram(i, across.indices[l]) -= weight * values[l];
        }
      }
    });
    return gram;
  }

  double FactorCost(Context& /*context*/, double /*rival*/) const override {
    // This keeps memory in proportion to the cells.
    constexpr Index kGramPerCell = 24;
    if (layout_.complete())
      return DenseCholeskyCost(size()) + Real(g_.size()) * Real(size()) / 16;
    if (size() * size() > kGramPerCell * g_.size()) return kInfinity;
    return DenseCholeskyCost(size()) + SparseGramCost();
  }

 private:
  // The pattern by lines of the long side.
  const Pattern& Across() const {
    return wide_ ? block_.transposed_ : layout_.pattern();
  }

  double SparseGramCost() const {
    const Pattern& lines = Across();
    double cost = Real(size()) * Real(size());
    for (Index j = 0; j < lines.rows(); ++j)
      cost += 2 * std::pow(Real(lines.starts[j + 1] - lines.starts[j]), 2);
    return cost;
  }

  Eigen::Map<const Matrix> Dense() const {
    return AsMatrix(g_.data(), layout_.rows(), layout_.columns());
  }

  void Times(Context& context, bool transpose, VectorIn x, VectorOut out,
             double keep) const {
    if (layout_.complete()) {
      MultiplyVector(context, Dense(), x,
                     transpose ? Transpose::kLeft : Transpose::kNone, out, 1,
                     keep);
    } else if (transpose) {
      SparseTimesVector(context, block_.transposed_, block_.transposed_values_,
                        x, out, keep);
    } else {
      SparseTimesVector(context, layout_.pattern(), g_, x, out, keep);
    }
  }

  const LowRankBlock& block_;
  const Layout& layout_;
  Eigen::Map<const Vector> g_;
  bool wide_;
  mutable Vector between_;
};

LowRankBlock::LowRankBlock(Layout layout, Spectrum spectrum, Index rank_cap)
    : FactoredBlock(std::move(layout), spectrum, rank_cap) {
  if (!this->layout().complete()) {
    transposed_ = this->layout().pattern().Transposed(sources_);
  }
}

Matrix LowRankBlock::Times(Context& context, VectorIn g, bool transpose,
                           MatrixIn columns) const {
  if (layout().complete()) {
    return Product(context,
                   AsMatrix(g.data(), layout().rows(), layout().columns()),
                   columns, transpose ? Transpose::kLeft : Transpose::kNone);
  }
  return transpose ? SparseTimesBlock(context, transposed_, transposed_values_,
                                      columns)
                   : SparseTimesBlock(context, layout().pattern(), g, columns);
}

void LowRankBlock::SetGradient(Context& context, VectorIn gradient) {
  gradient_ = gradient.data();
  Gather(context, gradient, sources_, transposed_values_);
}

// From the gradient's range, so that a row of which nothing is known stays
// zero.
Matrix LowRankBlock::RandomColumns(Context& context, bool right, Index count) {
  const auto random = [&](bool of_v) {
    return context.Uniform(of_v ? layout().columns() : layout().rows(), count);
  };
  const Matrix columns = Times(context, Gradient(), right, random(!right));
  return columns.isZero(0) ? random(right) : columns;
}

FactoredBlock::Subspace LowRankBlock::Extend(Context& context) {
  const auto gradient = Gradient();
  const Factors& x = factors();
  const Matrix image = Times(context, gradient, false, x.v);
  const Matrix added =
      ExtendBasis(context, x.v, Times(context, gradient, true, x.u));
  Subspace subspace{
      .left = SideBySide(context, x.u, ExtendBasis(context, x.u, image)),
      .right = SideBySide(context, x.v, added)};
  subspace.gradient = Product(
      context, subspace.left,
      SideBySide(context, image, Times(context, gradient, false, added)),
      Transpose::kLeft);
  return subspace;
}

void LowRankBlock::SubtractGradient(Context& /*context*/, double step,
                                    Matrix& out) {
  const auto gradient = Gradient();
  if (layout().complete()) {
    Flat(out) -= step * gradient;
    return;
  }
  layout().pattern().ForEach(
      [&](Index i, Index j, Index k) { out(i, j) -= step * gradient[k]; });
}

void LowRankBlock::Sample(Context& context, const Factors& x,
                          VectorOut view) const {
  if (layout().complete()) {
    Expand(context, x,
           AsMatrix(view.data(), layout().rows(), layout().columns()));
    return;
  }
  const Index rank = x.s.size();
  SampleProduct(context, layout().pattern(),
                ScaleColumns(context, x.u.leftCols(rank), x.s),
                Matrix(x.v.leftCols(rank)), view);
}

ConjugateBound LowRankBlock::ConjugateAt(Context& context, VectorIn w,
                                         const Conjugate& goal) {
  SetGradient(context, w);
  const double allowed = std::max(spectrum().LargestAllowed(goal), 0.0);
  const EigenvalueBound smallest = BoundSmallestEigenvalue(
      context, NegatedGram(*this, w), -allowed * allowed);
  const auto conjugate = [&](double eigenvalue) {
    return spectrum().ConjugateAt(std::sqrt(std::max(-eigenvalue, 0.0)));
  };
  return {conjugate(smallest.lower), conjugate(smallest.estimate)};
}

}  // namespace wpmm::solver
