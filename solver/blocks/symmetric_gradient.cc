#include "solver/blocks/symmetric_gradient.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "solver/linalg/dense.h"

namespace wpmm::solver {
namespace {

// Past this share of nonzero cells, BLAS beats the sparse kernels.
constexpr double kDenseShare = 0.2;
// A sparse matrix is made dense for a factorisation only up to this size, which
// keeps memory in proportion to the nonzeros.
constexpr Index kLargestDensified = 1024;
// Or up to this size, where nothing else comes near it.
constexpr Index kLargestDensifiedAtNeed = 5000;
// A sparse factor may have the first figure of entries, or the second for each
// cell of the matrix, but never more than the third: 1.2 GB.
constexpr double kSmallFill = 1e7;
constexpr double kFillPerCell = 20;
constexpr double kLargestFill = 1.5e8;
// The dearest ordering, which takes a second or two and cannot be interrupted.
constexpr double kLargestOrdering = 2e9;
// What it holds for each cell, and the factor for each entry.
constexpr double kOrderingBytes = 24;
constexpr double kFillBytes = 10;

}  // namespace

SymmetricGradient::SymmetricGradient(const Layout& layout, Matrix kernel)
    : layout_(layout),
      kernel_(std::move(kernel)),
      probes_(layout.Probes()),
      dense_storage_(2 * Real(layout.cell_count()) >
                     kDenseShare * Real(size()) * Real(size())) {
  if (layout.complete()) return;
  // Row i is column i of the upper triangle, then its row i past the diagonal.
  const Pattern& upper = layout.pattern();
  std::vector<int32_t> mirrored;
  const Pattern lower = upper.Transposed(mirrored);
  Pattern& both = sparse_.pattern;
  both.columns = size();
  both.indices.reserve(2 * upper.size());
  sources_.reserve(2 * upper.size());
  for (Index i = 0; i < size(); ++i) {
    for (Index k = lower.starts[i]; k < lower.starts[i + 1]; ++k) {
      both.indices.push_back(lower.indices[k]);
      sources_.push_back(mirrored[k]);
    }
    for (Index k = upper.starts[i] + 1; k < upper.starts[i + 1]; ++k) {
      both.indices.push_back(upper.indices[k]);
      sources_.push_back(static_cast<int32_t>(k));
    }
    both.starts.push_back(both.size());
  }
  sparse_.values.resize(both.size());
  wants_slices_ = SlicedSparse::Suits(both);
}

void SymmetricGradient::Set(Context& context, VectorIn coordinates,
                            double scale) {
  probe_weights_ = scale * coordinates.tail(probes_.cols());
  outer_.resize(0);
  if (layout_.complete()) {
    dense_ = SymmetricPart(AsMatrix(coordinates.data(), size(), size()));
    if (scale != 1) dense_ *= scale;
    return;
  }
  const Pattern& pattern = sparse_.pattern;
  const double off_diagonal = scale / std::numbers::sqrt2;
  context.ParallelFor(
      size(), 4 * Real(pattern.size()), [&](Index i, Index end, int) {
        for (; i < end; ++i) {
          for (Index k = pattern.starts[i]; k < pattern.starts[i + 1]; ++k) {
            sparse_.values[k] =
                coordinates[sources_[k]] *
                (pattern.indices[k] == i ? scale : off_diagonal);
          }
        }
      });
  NoteNewValues();
}

void SymmetricGradient::Congruence(Context& context, const Vector& scales) {
  if (layout_.complete() || kernel_.cols() + probes_.cols() > 0) {
    outer_ = scales;
    return;
  }
  const Pattern& pattern = sparse_.pattern;
  context.ParallelFor(
      size(), 4 * Real(pattern.size()), [&](Index i, Index end, int) {
        for (; i < end; ++i) {
          for (Index k = pattern.starts[i]; k < pattern.starts[i + 1]; ++k)
            sparse_.values[k] *= scales[i] * scales[pattern.indices[k]];
        }
      });
  NoteNewValues();
}

void SymmetricGradient::NoteNewValues() {
  slices_stale_ = true;
  if (!dense_storage_) return;
  if (dense_.size() == 0) dense_.setZero(size(), size());
  sparse_.pattern.ForEach(
      [&](Index i, Index j, Index k) { dense_(i, j) = sparse_.values[k]; });
}

void SymmetricGradient::Confine(Context& context, MatrixOut columns) const {
  if (kernel_.cols() == 0) return;
  if (kernel_.cols() == size()) {
    columns.setZero();
    return;
  }
  Multiply(context, kernel_,
           Product(context, kernel_, columns, Transpose::kLeft),
           Transpose::kNone, columns, -1, 1);
}

Matrix SymmetricGradient::Times(Context& context, MatrixIn columns) const {
  Matrix out = dense_storage_ ? Product(context, dense_, columns)
                              : SparseTimesBlock(context, sparse_.pattern,
                                                 sparse_.values, columns);
  if (probes_.cols() > 0) {
    const Matrix weighted =
        probe_weights_.asDiagonal() *
        Product(context, probes_, columns, Transpose::kLeft);
    Multiply(context, probes_, weighted, Transpose::kNone, out, 1, 1);
  }
  Confine(context, out);
  return out;
}

void SymmetricGradient::SampleCells(Context& context, MatrixIn left,
                                    MatrixIn right, VectorOut view) const {
  // With few columns, mirroring a triangle costs more than it saves.
  const bool square = left.data() == right.data() && left.cols() > 64;
  if (layout_.complete() && square) {
    view.head(size() * size()) = Flat(Gram(context, left, Transpose::kRight));
  } else if (layout_.complete()) {
    Multiply(context, left, right, Transpose::kRight,
             AsMatrix(view.data(), size(), size()));
  } else if (dense_storage_) {
    const Matrix x = square ? Gram(context, left, Transpose::kRight)
                            : Product(context, left, right, Transpose::kRight);
    layout_.pattern().ForEach(
        [&](Index i, Index j, Index k) { view[k] = x(i, j); });
  } else {
    SampleProduct(context, layout_.pattern(), left, right,
                  view.head(layout_.cell_count()));
  }
  WeighCells(view);
}

void SymmetricGradient::Sample(Context& context, MatrixIn left, MatrixIn right,
                               VectorOut view) const {
  SampleCells(context, left, right, view);
  if (probes_.cols() == 0) return;
  Matrix products = Product(context, probes_, left, Transpose::kLeft);
  if (left.data() == right.data()) {
    products = products.cwiseAbs2();
  } else {
    products.array() *=
        Product(context, probes_, right, Transpose::kLeft).array();
  }
  view.tail(probes_.cols()) = products.rowwise().sum();
}

void SymmetricGradient::SampleLine(Context& context, MatrixIn v, MatrixIn d,
                                   VectorOut linear, VectorOut square) const {
  if (layout_.complete() || dense_storage_) {
    const Matrix x = Product(context, v, d, Transpose::kRight);
    if (layout_.complete()) {
      AsMatrix(linear.data(), size(), size()) = x + x.transpose();
    } else {
      layout_.pattern().ForEach(
          [&](Index i, Index j, Index k) { linear[k] = x(i, j) + x(j, i); });
    }
    SampleCells(context, d, d, square);
  } else {
    solver::SampleLine(context, layout_.pattern(), v, d, linear, square);
    WeighCells(square);
  }
  WeighCells(linear);
  if (probes_.cols() == 0) return;
  const Matrix both =
      Product(context, probes_, SideBySide(context, v, d), Transpose::kLeft);
  const auto along_d = both.rightCols(d.cols());
  linear.tail(probes_.cols()) =
      2 * both.leftCols(v.cols()).cwiseProduct(along_d).rowwise().sum();
  square.tail(probes_.cols()) = along_d.rowwise().squaredNorm();
}

void SymmetricGradient::WeighCells(VectorOut view) const {
  const Pattern& upper = layout_.pattern();
  for (Index i = 0; !layout_.complete() && i < size(); ++i) {
    for (Index k = upper.starts[i] + 1; k < upper.starts[i + 1]; ++k) {
      view[k] *= std::numbers::sqrt2;
    }
  }
}

void SymmetricGradient::Apply(Context& context, VectorIn x, VectorOut out,
                              double keep) const {
  if (kernel_.cols() + probes_.cols() + outer_.size() == 0)
    return ApplyCells(context, x, out, keep);
  Vector in = x;
  if (outer_.size() > 0) in.array() *= outer_.array();
  Vector image(size());
  Confine(context, AsMatrix(in.data(), size(), 1));
  ApplyCells(context, in, image, 0);
  if (probes_.cols() > 0) {
    Vector along(probes_.cols());
    MultiplyVector(context, probes_, in, Transpose::kLeft, along);
    MultiplyVector(context, probes_, along.cwiseProduct(probe_weights_),
                   Transpose::kNone, image, 1, 1);
  }
  Confine(context, AsMatrix(image.data(), size(), 1));
  if (outer_.size() > 0) image.array() *= outer_.array();
  out = keep * out + image;
}

void SymmetricGradient::ApplyCells(Context& context, VectorIn x, VectorOut out,
                                   double keep) const {
  if (dense_storage_) {
    MultiplyVector(context, dense_, x, Transpose::kNone, out, 1, keep);
  } else if (wants_slices_) {
    if (!slices_) slices_ = std::make_unique<SlicedSparse>(sparse_.pattern);
    if (std::exchange(slices_stale_, false)) slices_->SetValues(sparse_.values);
    slices_->Apply(context, x, out, keep);
  } else {
    SparseTimesVector(context, sparse_.pattern, sparse_.values, x, out, keep);
  }
}

double SymmetricGradient::ApplyCost() const {
  return (dense_storage_ ? Real(dense_.size()) / 2
                         : 2 * Real(sparse_.values.size() + size())) +
         8 * Real(probes_.size() + kernel_.size());
}

Matrix SymmetricGradient::ToDense(Context& context) const {
  Matrix g = dense_;
  if (!dense_storage_) {
    g.setZero(size(), size());
    sparse_.pattern.ForEach(
        [&](Index i, Index j, Index k) { g(i, j) = sparse_.values[k]; });
  }
  if (probes_.cols() > 0) {
    Multiply(context, ScaleColumns(context, probes_, probe_weights_), probes_,
             Transpose::kRight, g, 1, 1);
  }
  if (kernel_.cols() > 0) {
    Confine(context, g);
    g.transposeInPlace();
    Confine(context, g);
  }
  if (outer_.size() > 0) g = outer_.asDiagonal() * g * outer_.asDiagonal();
  return g;
}

void SymmetricGradient::Order(Context& context) const {
  const double cells = Real(sparse_.pattern.size());
  ordered_ = true;
  if (!context.ReserveMore(kOrderingBytes * cells)) return;
  auto factor = std::make_unique<SparseCholesky>(sparse_.pattern);
  if (factor->cost() < DenseCholeskyCost(size()) &&
      factor->fill() <
          std::clamp(kFillPerCell * cells, kSmallFill, kLargestFill) &&
      context.ReserveMore(kFillBytes * factor->fill())) {
    cholesky_ = std::move(factor);
  }
}

SparseCholesky* SymmetricGradient::SparseFactor(Context& context,
                                                double budget) {
  FactorCost(context, budget);
  return cholesky_ && cholesky_->cost() < budget ? cholesky_.get() : nullptr;
}

double SymmetricGradient::FactorCost(Context& context, double rival) const {
  const bool worth_memory = size() <= kLargestDensifiedAtNeed &&
                            rival > 100 * DenseCholeskyCost(size());
  const double dense =
      dense_storage_ || size() <= kLargestDensified || worth_memory
          ? DenseCholeskyCost(size())
          : kInfinity;
  const double ordering = SparseCholesky::OrderingCost(sparse_.pattern);
  if (!ordered_ && !dense_storage_ && probes_.cols() + kernel_.cols() == 0 &&
      ordering <
          std::min({rival / ordering_risk_, dense / 3, kLargestOrdering})) {
    Order(context);
  }
  return cholesky_ ? cholesky_->cost() : dense;
}

bool SymmetricGradient::IsAbove(Context& context, double shift) const {
  if (!cholesky_) return SymmetricOperator::IsAbove(context, shift);
  std::vector<Index> diagonal(size());
  for (Index i = 0; i < size(); ++i) diagonal[i] = sparse_.pattern.Find(i, i);
  Vector values = sparse_.values;
  values(diagonal) =
      LoweredDiagonal(values(diagonal), shift, cholesky_->longest_column());
  return cholesky_->Factor(context, values, 0);
}

}  // namespace wpmm::solver
