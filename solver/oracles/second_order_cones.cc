#include "solver/oracles/second_order_cones.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace wpmm::solver {
namespace {

// Takes a rotated cone to an upright one, and back.
void Turn(VectorOut v) {
  const double sum = (v[0] + v[1]) / std::numbers::sqrt2;
  v[1] = (v[0] - v[1]) / std::numbers::sqrt2;
  v[0] = sum;
}

double Head(VectorIn v, bool rotated) {
  return rotated ? (v[0] + v[1]) / std::numbers::sqrt2 : v[0];
}

}  // namespace

double SecondOrderMiss(VectorIn v, bool rotated) {
  if (!rotated) return v.tail(v.size() - 1).norm() - v[0];
  const double rest = v.tail(v.size() - 2).squaredNorm();
  const double tail = std::sqrt(rest + (v[0] - v[1]) * (v[0] - v[1]) / 2);
  const double head = Head(v, true);
  // The two may agree in many digits.
  return head > 0 ? (rest - 2 * v[0] * v[1]) / (tail + head) : tail - head;
}

SecondOrderCones::SecondOrderCones(std::vector<Cone> cones)
    : cones_(std::move(cones)) {}

absl::Status SecondOrderCones::Prepare(const Shape& shape,
                                       const Options& /*options*/) {
  Index cells = 0;
  for (const auto& [size, rotated] : cones_) {
    if (size < (rotated ? 2 : 1)) {
      return absl::InvalidArgumentError(
          "a second-order cone needs a cell, and a rotated one two");
    }
    cells += size;
  }
  if (cells == CellCount(shape)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "the cones' sizes must add up to the cells");
}

double SecondOrderCones::Prox(Context& /*context*/, VectorIn point,
                              double /*step*/, VectorOut out) {
  out = point;
  Index at = 0;
  for (const auto& [size, rotated] : cones_) {
    auto v = out.segment(std::exchange(at, at + size), size);
    if (SecondOrderMiss(v, rotated) <= 0) continue;
    if (rotated) Turn(v);
    const double tail = v.tail(size - 1).norm();
    v[0] = std::max(v[0] + tail, 0.0) / 2;
    v.tail(size - 1) *= Ratio(v[0], tail);
    if (rotated) Turn(v);
  }
  return 0;
}

// The cones are self-dual, so the conjugate is finite where -w lies in them.
Conjugate SecondOrderCones::ConjugateAt(Context& /*context*/, VectorIn w) {
  const Vector opposite = -w;
  double violation = 0;
  Index at = 0;
  for (const auto& [size, rotated] : cones_) {
    violation = std::max(
        violation,
        SecondOrderMiss(opposite.segment(std::exchange(at, at + size), size),
                        rotated));
  }
  return {.scale = violation > 0 ? 0.0 : 1.0, .violation = violation};
}

bool SecondOrderCones::ProjectDual(Context& context, VectorOut w) {
  Vector inside(w.size());
  Prox(context, -w, 1, inside);
  w = -inside;
  // A little inside, so that rounding does not leave the result outside.
  Excuse(inside, 8 * kEpsilon * inside.cwiseAbs(), true, w);
  return true;
}

double SecondOrderCones::Excuse(VectorIn z, VectorIn allowance, bool cones,
                                VectorOut w) const {
  double price = 0;
  Index at = 0;
  for (size_t k = 0; cones && k < cones_.size(); at += cones_[k++].size) {
    const double amount = allowance.segment(at, cones_[k].size).norm();
    for (Index i = at; i <= at + (cones_[k].rotated ? 1 : 0); ++i) {
      w[i] -= amount;
      price += amount * z[i];
    }
  }
  return price;
}

double SecondOrderCones::Gauge(Context& /*context*/, VectorIn z) {
  double sum = 0;
  Index at = 0;
  for (const auto& [size, rotated] : cones_) {
    sum += Head(z.segment(std::exchange(at, at + size), size), rotated);
  }
  return sum;
}

bool SecondOrderCones::Describe(ConicWriter& writer, Index first) const {
  for (const auto& [size, rotated] : cones_) {
    writer.Open(rotated ? ConicWriter::Kind::kRotated
                        : ConicWriter::Kind::kSecondOrder);
    for (Index k = 0; k < size; ++k) writer.AddRow(0, {{first++, 1}});
  }
  return true;
}

}  // namespace wpmm::solver
