#include "solver/model/linear_map.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "solver/linalg/dense.h"

namespace wpmm::solver {

double LinearMap::EstimateSquaredNorm(Context& context) const {
  constexpr int kMostSteps = 100;
  constexpr double kSettled = 1e-4;
  if (IsPermutation()) return 1;
  Vector image = Flat(context.Uniform(image_size(), 1));
  Vector x(input_size());
  double estimate = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    context.Poll();
    image.stableNormalize();
    x.setZero();
    AddAdjoint(context, image, x);
    const double before = std::exchange(estimate, SquaredNorm(context, x));
    if (estimate - before <= kSettled * estimate) break;
    Apply(context, x / std::sqrt(estimate), image);
  }
  return estimate;
}

void LinearMap::ApplySizes(Context& context, VectorIn x,
                           VectorOut image) const {
  Apply(context, x, image);
  if (!IsPermutation()) image = image.cwiseAbs();
}

void LinearMap::AddAdjointSizes(Context& context, VectorIn w,
                                VectorOut out) const {
  Vector adjoint = Zeros(context, out.size());
  AddAdjoint(context, w, adjoint);
  out += adjoint.cwiseAbs();
}

Sparse LinearMap::ToSparse(Context& context) const {
  const Index n = input_size();
  std::vector<Triplet> entries;
  Vector cells(n);
  if (IsPermutation()) {
    Vector numbers(n);
    std::iota(numbers.begin(), numbers.end(), 0.0);
    Apply(context, numbers, cells);
    for (Index i = 0; i < n; ++i)
      entries.push_back({i, std::lround(cells[i]), 1});
  }
  for (Index i = 0; !IsPermutation() && i < image_size(); ++i) {
    context.Poll();
    cells.setZero();
    AddAdjoint(context, Vector::Unit(image_size(), i), cells);
    for (Index j = 0; j < n; ++j) {
      if (cells[j] != 0) entries.push_back({i, j, cells[j]});
    }
  }
  return Sparse::FromTriplets(image_size(), n, entries);
}

IdentityMap::IdentityMap(Shape shape) : shape_(std::move(shape)) {}

void IdentityMap::Apply(Context& context, VectorIn x, VectorOut image) const {
  Assign(context, x, image);
}

void IdentityMap::AddAdjoint(Context& context, VectorIn w,
                             VectorOut out) const {
  context.ForChunks(w.size(), [&](Index at, Index length) {
    out.segment(at, length) += w.segment(at, length);
  });
}

UnfoldingMap::UnfoldingMap(const Shape& shape, int mode)
    : before_(CellCount({shape.begin(), shape.begin() + mode})),
      length_(shape[mode]),
      after_(CellCount({shape.begin() + mode + 1, shape.end()})) {}

// Calls visit(tensor position, its stride, matrix position, count) for runs
// that are contiguous in the matrix, in an order that keeps both sides in
// cache.
template <typename Visit>
void UnfoldingMap::ForEachRun(Context& context, Visit visit) const {
  const double cost = 4 * Real(input_size());
  if (after_ > 1) {
    context.ParallelFor(
        before_ * length_, cost, [&](Index run, Index end, int) {
          for (; run < end; ++run) {
            visit(run * after_, 1,
                  (run % length_ * before_ + run / length_) * after_, after_);
          }
        });
    return;
  }
  constexpr Index kTile = 64;
  context.ParallelFor(before_, cost, [&](Index at, Index end, int) {
    for (; at < end; at += kTile) {
      for (Index i = 0; i < length_; ++i) {
        visit(at * length_ + i, length_, i * before_ + at,
              std::min(kTile, end - at));
      }
    }
  });
}

void UnfoldingMap::Apply(Context& context, VectorIn x, VectorOut image) const {
  ForEachRun(context, [&](Index from, Index stride, Index to, Index count) {
    if (stride == 1) {
      image.segment(to, count) = x.segment(from, count);
      return;
    }
    for (Index k = 0; k < count; ++k) image[to + k] = x[from + k * stride];
  });
}

void UnfoldingMap::AddAdjoint(Context& context, VectorIn w,
                              VectorOut out) const {
  ForEachRun(context, [&](Index to, Index stride, Index from, Index count) {
    if (stride == 1) {
      out.segment(to, count) += w.segment(from, count);
      return;
    }
    for (Index k = 0; k < count; ++k) out[to + k * stride] += w[from + k];
  });
}

DenseMap::DenseMap(Matrix matrix) : matrix_(std::move(matrix)) {}

void DenseMap::Apply(Context& context, VectorIn x, VectorOut image) const {
  MultiplyVector(context, matrix_, x, Transpose::kNone, image);
}

void DenseMap::AddAdjoint(Context& context, VectorIn w, VectorOut out) const {
  MultiplyVector(context, matrix_, w, Transpose::kLeft, out, 1, 1);
}

void DenseMap::ApplySizes(Context& /*context*/, VectorIn x,
                          VectorOut image) const {
  for (Index i = 0; i < matrix_.rows(); ++i) {
    image[i] = matrix_.row(i).cwiseAbs().dot(x);
  }
}

void DenseMap::AddAdjointSizes(Context& /*context*/, VectorIn w,
                               VectorOut out) const {
  for (Index i = 0; i < matrix_.rows(); ++i) {
    out += w[i] * matrix_.row(i).cwiseAbs().transpose();
  }
}

Sparse DenseMap::ToSparse(Context& /*context*/) const {
  Sparse sparse{.pattern = {.columns = matrix_.cols()},
                .values = Vector((matrix_.array() != 0).count())};
  Pattern& pattern = sparse.pattern;
  for (Index i = 0; i < matrix_.rows(); ++i) {
    for (int32_t j = 0; j < matrix_.cols(); ++j) {
      if (matrix_(i, j) == 0) continue;
      sparse.values[pattern.size()] = matrix_(i, j);
      pattern.indices.push_back(j);
    }
    pattern.starts.push_back(pattern.size());
  }
  return sparse;
}

SparseMap::SparseMap(Sparse matrix) : matrix_(std::move(matrix)) {}

void SparseMap::Apply(Context& context, VectorIn x, VectorOut image) const {
  SparseTimesVector(context, matrix_.pattern, matrix_.values, x, image);
}

void SparseMap::ApplySizes(Context& /*context*/, VectorIn x,
                           VectorOut image) const {
  const Pattern& pattern = matrix_.pattern;
  for (Index row = 0; row < pattern.rows(); ++row) {
    double sum = 0;
    for (Index k = pattern.starts[row]; k < pattern.starts[row + 1]; ++k) {
      sum += std::abs(matrix_.values[k]) * x[pattern.indices[k]];
    }
    image[row] = sum;
  }
}

void SparseMap::AddAdjointSizes(Context& /*context*/, VectorIn w,
                                VectorOut out) const {
  matrix_.pattern.ForEach([&](Index row, Index column, Index k) {
    out[column] += std::abs(matrix_.values[k]) * w[row];
  });
}

void SparseMap::AddAdjoint(Context& context, VectorIn w, VectorOut out) const {
  context.CountWork(2 * Real(matrix_.pattern.size()));
  matrix_.pattern.ForEach([&](Index row, Index column, Index k) {
    out[column] += matrix_.values[k] * w[row];
  });
}

}  // namespace wpmm::solver
