#include "solver/model/cell_map.h"

#include <utility>

namespace wpmm::solver {

Vector CellValues::ToDense(Index size) && {
  if (complete()) return std::move(values);
  Vector dense = Vector::Zero(size);
  for (Index k = 0; k < values.size(); ++k) dense[cells[k]] += values[k];
  return dense;
}

CellMap CellMap::Diagonal(Index n) {
  CellMap map{.rows = n};
  for (Index i = 0; i < n; ++i) map.entries.push_back({i, i * n + i, 1});
  return map;
}

void CellMap::AddSymmetric(Index row, Index n, Index i, Index j, double value) {
  entries.push_back({row, i * n + j, value});
  if (i != j) entries.push_back({row, j * n + i, value});
}

void CellMap::ExpandOuterProducts(double most_cells) {
  std::erase_if(outer_products, [&](const OuterProduct& part) {
    const Vector& a = part.vector;
    std::vector<Index> support;
    for (Index i = 0; i < a.size() && part.weight != 0; ++i) {
      if (a[i] != 0) support.push_back(i);
    }
    if (Real(std::ssize(support) * std::ssize(support)) > most_cells)
      return false;
    for (const Index i : support) {
      for (const Index j : support) {
        entries.push_back(
            {part.row, i * a.size() + j, part.weight * a[i] * a[j]});
      }
    }
    return true;
  });
}

void CellMap::AppendCells(std::vector<int64_t>& cells) const {
  for (const Triplet& entry : entries) cells.push_back(entry.column);
}

void CellMap::Restrict(Layout& layout, Index offset,
                       std::vector<Triplet>& out) const {
  for (const Triplet& entry : entries) {
    if (entry.value == 0) continue;
    const Layout::Place place = layout.Locate(entry.column);
    out.push_back(
        {entry.row, offset + place.position, entry.value * place.factor});
  }
  for (const OuterProduct& part : outer_products) {
    out.push_back({part.row, offset + layout.AddProbe(part.vector),
                   part.weight * part.vector.squaredNorm()});
  }
}

}  // namespace wpmm::solver
