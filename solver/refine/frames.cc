#include "solver/refine/frames.h"

#include <algorithm>
#include <span>

namespace wpmm::solver {
namespace {

constexpr Index kWidestFrame = 12;

}  // namespace

std::optional<Frames> Frames::Of(Index rows,
                                 const std::vector<PinnedCell>& pins) {
  std::vector<int64_t> cells;
  for (const PinnedCell& pin : pins) {
    cells.push_back(pin.row * rows + pin.column);
    if (pin.row == pin.column) continue;
    if (pin.value != 0) return std::nullopt;
    cells.push_back(pin.column * rows + pin.row);
  }
  std::ranges::sort(cells);
  Frames frames;
  frames.blocks_ = Pattern::FromCells(rows, rows, cells);
  const Pattern& blocks = frames.blocks_;
  const auto members = [&](Index i) {
    return std::span(blocks.indices.data() + blocks.starts[i],
                     blocks.indices.data() + blocks.starts[i + 1]);
  };
  for (Index i = 0; i < rows && !pins.empty(); ++i) {
    frames.widest_ = std::max(frames.widest_, std::ssize(members(i)));
    if (frames.widest_ > kWidestFrame ||
        !std::ranges::equal(members(i), members(frames.Leader(i)))) {
      return std::nullopt;
    }
  }
  if (frames.widest_ < 2) return std::nullopt;
  blocks.Transposed(frames.mirrors_);
  return frames;
}

void Frames::Retract(Matrix& v) const {
  for (Index i = 0; i < v.rows(); ++i) {
    auto row = v.row(i);
    // A row that is mostly lost is cleaned again, or replaced.
    for (Index attempt = 0; attempt <= 2 * v.cols(); ++attempt) {
      const double before = row.squaredNorm();
      for (Index k = blocks_.starts[i]; blocks_.indices[k] < i; ++k) {
        const auto earlier = v.row(blocks_.indices[k]);
        row -= row.dot(earlier) * earlier;
      }
      const double after = row.squaredNorm();
      if (after > 0.25 * before) break;
      if (!(after > 1e-20 * before)) row.setUnit(attempt % v.cols());
    }
    row.normalize();
  }
}

Vector Frames::Overlaps(Context& context, const Matrix& g,
                        const Matrix& v) const {
  Vector cells(blocks_.size());
  SampleProduct(context, blocks_, g, v, cells);
  return (cells + cells(mirrors_)) / 2;
}

void Frames::Project(Context& context, const Matrix& v, Matrix& g) const {
  g -= SparseTimesBlock(context, blocks_, Overlaps(context, g, v), v);
}

}  // namespace wpmm::solver
