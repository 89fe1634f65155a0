#include "solver/completion/holdout.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <random>

#include "solver/linalg/sparse.h"

namespace wpmm::solver {
namespace {

// A tenth of the cells is held out, or up to a fifth to reach this many: fewer
// would choose the weight by chance.
constexpr Index kAmpleHoldout = 5000;
// The norm only places the first weight, to which a few percent do not matter.
constexpr int kPowerSteps = 20;

// Abseil's hashes differ from process to process, and a job may move.
uint64_t MixedIn(uint64_t hash, uint64_t word) {
  constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  return (std::rotl(hash, 29) ^ word) * kGoldenRatio;
}

}  // namespace

Holdout HoldOut(const CellValues& observed, uint64_t seed) {
  const Index count = observed.values.size();
  Index wanted = std::clamp(kAmpleHoldout, count / 10, count / 5);
  Holdout split{.kept = {.values = Vector(count - wanted)},
                .held_out = {.values = Vector(wanted)},
                .fingerprint = seed};
  std::mt19937_64 random(seed);
  for (Index k = 0; k < count; ++k) {
    const bool held = static_cast<Index>(random() % (count - k)) < wanted;
    wanted -= held ? 1 : 0;
    CellValues& part = held ? split.held_out : split.kept;
    part.values[std::ssize(part.cells)] = observed.values[k];
    part.cells.push_back(observed.cell(k));
    split.fingerprint = MixedIn(MixedIn(split.fingerprint, observed.cell(k)),
                                std::bit_cast<uint64_t>(observed.values[k]));
  }
  return split;
}

std::vector<int32_t> IndicesOf(const Shape& shape, const CellValues& data) {
  std::vector<int32_t> indices(shape.size() * data.values.size());
  for (Index k = 0; k < data.values.size(); ++k) {
    int64_t rest = data.cell(k);
    for (size_t axis = shape.size(); axis-- > 0; rest /= shape[axis]) {
      indices[k * shape.size() + axis] =
          static_cast<int32_t>(rest % shape[axis]);
    }
  }
  return indices;
}

double UnfoldingNorm(Context& context, const Shape& shape,
                     const CellValues& data, size_t axis) {
  const Index length = shape[axis];
  Index stride = 1;
  for (size_t later = axis + 1; later < shape.size(); ++later)
    stride *= shape[later];
  std::vector<Triplet> cells(data.values.size());
  for (Index k = 0; k < data.values.size(); ++k) {
    const int64_t slice = data.cell(k) / stride;
    cells[k] = {slice % length, slice / length * stride + data.cell(k) % stride,
                data.values[k]};
  }
  Vector left = context.Gaussian(length);
  Vector right(CellCount(shape) / length);
  for (int step = 0; step < kPowerSteps; ++step) {
    left.normalize();
    right.setZero();
    for (const auto& [i, j, value] : cells) right[j] += value * left[i];
    left.setZero();
    for (const auto& [i, j, value] : cells) left[i] += value * right[j];
    if (context.Stopping()) break;
  }
  return std::sqrt(left.norm());
}

}  // namespace wpmm::solver
