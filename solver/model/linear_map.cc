#include "solver/model/linear_map.h"

#include <algorithm>
#include <cmath>
#include <utility>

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

SparseMap::SparseMap(Sparse matrix) : matrix_(std::move(matrix)) {}

void SparseMap::Apply(Context& context, VectorIn x, VectorOut image) const {
  SparseTimesVector(context, matrix_.pattern, matrix_.values, x, image);
}

void SparseMap::AddAdjoint(Context& /*context*/, VectorIn w,
                           VectorOut out) const {
  matrix_.pattern.ForEach([&](Index row, Index column, Index k) {
    out[column] += matrix_.values[k] * w[row];
  });
}

}  // namespace wpmm::solver
