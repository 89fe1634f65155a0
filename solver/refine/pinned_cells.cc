#include "solver/refine/pinned_cells.h"

#include <algorithm>
#include <numbers>

namespace wpmm::solver {
namespace {

// The cell that an entry of A at this position of the view reads.
PinnedCell CellOfEntry(const Layout& layout, Index position, double entry) {
  if (layout.complete()) {
    const Index i = position / layout.columns();
    const Index j = position % layout.columns();
    return {std::min(i, j), std::max(i, j), entry, 0};
  }
  const std::vector<int64_t>& starts = layout.pattern().starts;
  const Index i =
      std::ranges::upper_bound(starts, position) - starts.begin() - 1;
  const Index j = layout.pattern().indices[position];
  return {i, j, i == j ? entry : std::numbers::sqrt2 * entry, 0};
}

}  // namespace

std::vector<PinnedCell> FindPinnedCells(const Layout& layout, const Sparse& a,
                                        VectorIn lower, VectorIn upper) {
  if (!layout.probes().empty()) return {};
  std::vector<PinnedCell> pins;
  std::vector<int64_t> cells;
  Index diagonal = 0;
  for (Index r = 0; r < a.pattern.rows(); ++r) {
    Index k = a.pattern.starts[r];
    if (lower[r] != upper[r] || k == a.pattern.starts[r + 1]) return {};
    PinnedCell pin = CellOfEntry(layout, a.pattern.indices[k], a.values[k]);
    while (++k < a.pattern.starts[r + 1]) {
      const PinnedCell more =
          CellOfEntry(layout, a.pattern.indices[k], a.values[k]);
      if (more.row != pin.row || more.column != pin.column) return {};
      pin.coefficient += more.coefficient;
    }
    if (pin.coefficient == 0) return {};
    pin.value = lower[r] / pin.coefficient;
    if (pin.row == pin.column && pin.value > 0) ++diagonal;
    pins.push_back(pin);
    cells.push_back(pin.row * layout.columns() + pin.column);
  }
  std::ranges::sort(cells);
  if (diagonal != layout.rows() ||
      std::ranges::adjacent_find(cells) != cells.end()) {
    return {};
  }
  return pins;
}

}  // namespace wpmm::solver
