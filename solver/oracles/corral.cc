#include "solver/oracles/corral.h"

#include <algorithm>
#include <cmath>

#include "solver/linalg/kernels.h"

namespace wpmm::solver {
namespace {

// b = R'^-1 b.
void SolveTransposed(const Matrix& r, Vector& b) {
  for (Index i = 0; i < b.size(); ++i) {
    b[i] /= r(i, i);
    const Index rest = b.size() - i - 1;
    b.tail(rest) -= b[i] * r.row(i).segment(i + 1, rest).transpose();
  }
}

// (R'R)^-1 b.
Vector SolveGram(const Matrix& r, Vector b) {
  SolveTransposed(r, b);
  for (Index i = b.size() - 1; i >= 0; --i) {
    b[i] -= kernels::Dot(&r(i, i) + 1, &b[i] + 1, b.size() - i - 1);
    b[i] /= r(i, i);
  }
  return b;
}

}  // namespace

Corral::Corral(double radius) : lift_(radius > 0 ? radius * radius : 1) {}

void Corral::Aim(Context& context, VectorIn target) {
  target_ = target;
  for (Index i = 0; i < size(); ++i) products_[i] = vertices_[i]->dot(target_);
  if (size() > 0) Settle(context);
}

bool Corral::Add(Context& context, const Vertex& vertex) {
  // A vertex this near the others' affine hull is in it, but for rounding.
  constexpr double kDependent = 1e-12;
  const Index count = size();
  const Vector dense = vertex->toDense();
  Vector column(count);
  for (Index i = 0; i < count; ++i)
    column[i] = vertices_[i]->dot(dense) + lift_;
  SolveTransposed(factor_, column);
  const double length = dense.squaredNorm() + lift_;
  const double height = length - column.squaredNorm();
  if (!(height > kDependent * length)) return false;

  if (factor_.rows() == count) {
    const Index capacity = std::min(2 * count + 8, dense.size() + 2);
    if (capacity <= count ||
        !context.ReserveMore(8 * Real(capacity * capacity - count * count))) {
      return false;
    }
    factor_.conservativeResize(capacity, capacity);
  }
  factor_.col(count).head(count) = column;
  factor_(count, count) = std::sqrt(height);
  vertices_.push_back(vertex);
  weights_.conservativeResize(count + 1);
  products_.conservativeResize(count + 1);
  weights_[count] = count == 0 ? 1 : 0;
  products_[count] = dense.dot(target_);
  Settle(context);
  return vertices_.back() == vertex;
}

Vector Corral::AffineMinimizer() const {
  // A constant added to the products changes only the multiplier of sum = 1.
  const Vector towards =
      SolveGram(factor_, products_.array() - products_.mean());
  const Vector centre = SolveGram(factor_, Vector::Ones(size()));
  return towards + (1 - towards.sum()) / centre.sum() * centre;
}

// Walks towards the best point of the affine hull until a weight vanishes.
void Corral::Settle(Context& context) {
  while (true) {
    const Vector best = AffineMinimizer();
    if (!best.allFinite()) throw Breakdown{};
    double fraction = kInfinity;
    Index blocking = -1;
    for (Index i = 0; i < size(); ++i) {
      const double reach = Ratio(weights_[i], weights_[i] - best[i]);
      if (best[i] <= 0 && reach < fraction) {
        fraction = reach;
        blocking = i;
      }
    }
    if (blocking < 0) {
      weights_ = best / best.sum();
      return;
    }
    weights_ = (weights_ + fraction * (best - weights_)).cwiseMax(0);
    Remove(blocking);
    context.Poll();
  }
}

// Deletes a column of R, and restores the triangle by Givens rotations.
void Corral::Remove(Index index) {
  const Index count = size() - 1;
  const auto close_up = [&](double* cells, Index from) {
    std::copy(cells + from + 1, cells + count + 1, cells + from);
  };
  for (Index i = 0; i <= count; ++i) {
    close_up(&factor_(i, 0), std::max(index, i - 1));
  }
  for (Index i = index; i < count; ++i) {
    const double length = std::hypot(factor_(i, i), factor_(i + 1, i));
    const double cosine = factor_(i, i) / length;
    const double sine = factor_(i + 1, i) / length;
    for (Index j = i; j < count; ++j) {
      const double upper = factor_(i, j);
      factor_(i, j) = cosine * upper + sine * factor_(i + 1, j);
      factor_(i + 1, j) = cosine * factor_(i + 1, j) - sine * upper;
    }
  }
  vertices_.erase(vertices_.begin() + index);
  for (Vector* values : {&weights_, &products_}) {
    close_up(values->data(), index);
    values->conservativeResize(count);
  }
}

void Corral::Combine(VectorOut point) const {
  point.setZero();
  for (Index i = 0; i < size(); ++i) {
    for (Eigen::SparseVector<double>::InnerIterator cell(*vertices_[i]); cell;
         ++cell) {
      point[cell.index()] += weights_[i] * cell.value();
    }
  }
}

}  // namespace wpmm::solver
