#include "solver/model/layout.h"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <utility>

namespace wpmm::solver {
namespace {

// By rows first, which is linear in the number of cells for a sparse matrix.
void SortByRow(Index rows, Index columns, std::vector<int64_t>& cells) {
  if (std::ranges::is_sorted(cells)) return;
  std::vector<int64_t> ends(rows + 1, 0);
  for (const int64_t cell : cells) ++ends[cell / columns + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<int64_t> sorted(cells.size());
  for (Index k = 0; const int64_t cell : cells) {
    BuilderWatch::PollAt(k++);
    sorted[ends[cell / columns]++] = cell;
  }
  for (Index row = 0; row < rows; ++row) {
    BuilderWatch::PollAt(row);
    std::sort(sorted.begin() + (row > 0 ? ends[row - 1] : 0),
              sorted.begin() + ends[row]);
  }
  cells = std::move(sorted);
}

}  // namespace

Layout Layout::Complete(Index rows, Index columns) {
  Layout layout;
  layout.rows_ = rows;
  layout.columns_ = columns;
  layout.complete_ = true;
  return layout;
}

Layout Layout::Sparse(Index rows, Index columns, std::vector<int64_t> cells) {
  SortByRow(rows, columns, cells);
  cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
  Layout layout;
  layout.rows_ = rows;
  layout.columns_ = columns;
  layout.pattern_ = Pattern::FromCells(rows, columns, cells);
  return layout;
}

Layout Layout::Symmetric(Index n, std::vector<int64_t> cells) {
  for (int64_t& cell : cells) cell = std::min(cell, cell % n * n + cell / n);
  for (Index i = 0; i < n; ++i) cells.push_back(i * n + i);
  Layout layout = Sparse(n, n, std::move(cells));
  layout.symmetric_ = true;
  return layout;
}

Layout Layout::Triangle(Index n) {
  std::vector<int64_t> cells;
  for (Index i = 0; i < n; ++i) {
    for (Index j = i + 1; j < n; ++j) cells.push_back(i * n + j);
  }
  return Symmetric(n, std::move(cells));
}

Layout::Place Layout::Locate(int64_t cell) const {
  if (complete_) return {cell, 1};
  const Index row = cell / columns_;
  const Index column = cell % columns_;
  if (!symmetric_ || row == column) return {pattern_.Find(row, column), 1};
  return {pattern_.Find(std::min(row, column), std::max(row, column)),
          1 / std::numbers::sqrt2};
}

Index Layout::AddProbe(VectorIn vector) {
  probes_.emplace_back(vector.stableNormalized());
  return size() - 1;
}

Matrix Layout::Probes() const {
  Matrix probes(rows_, std::ssize(probes_));
  for (Index j = 0; j < probes.cols(); ++j) probes.col(j) = probes_[j];
  return probes;
}

}  // namespace wpmm::solver
