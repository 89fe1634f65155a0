#include "solver/presolve/program.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace wpmm::solver {
namespace {

// By rows first, which is linear where they are many and short.
void SortEntries(Index rows, std::vector<Triplet>& entries) {
  const auto place = [](const Triplet& entry) {
    return std::pair(entry.row, entry.column);
  };
  if (std::ssize(entries) > rows &&
      !std::ranges::is_sorted(entries, {}, &Triplet::row)) {
    std::vector<Index> ends(rows + 2, 0);
    for (const Triplet& entry : entries) ++ends[entry.row + 2];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<Triplet> sorted(entries.size());
    for (const Triplet& entry : entries) sorted[ends[entry.row + 1]++] = entry;
    entries = std::move(sorted);
  } else if (std::ssize(entries) <= rows) {
    std::ranges::stable_sort(entries, {}, &Triplet::row);
  }
  for (auto first = entries.begin(); first != entries.end();) {
    const auto last = std::find_if(
        first, entries.end(),
        [&](const Triplet& entry) { return entry.row != first->row; });
    if (!std::ranges::is_sorted(first, last, {}, place))
      std::ranges::sort(first, last, {}, place);
    first = last;
  }
  size_t kept = 0;
  for (const Triplet& entry : entries) {
    if (kept > 0 && place(entries[kept - 1]) == place(entry)) {
      entries[kept - 1].value += entry.value;
    } else {
      entries[kept++] = entry;
    }
  }
  entries.resize(kept);
  std::erase_if(entries, [](const Triplet& entry) { return entry.value == 0; });
}

// A side that keeps its row from zero, or else the nearer one.
std::pair<double, bool> TellingSide(double lower, double upper) {
  if (lower > 0 || upper < 0) return {lower > 0 ? lower : upper, true};
  return {lower == 0   ? upper
          : upper == 0 ? lower
                       : std::min(-lower, upper),
          false};
}

}  // namespace

Index Program::Cone::groups() const {
  return matrix() ? size : kind == Kind::kRotated ? 2 : 1;
}

CellGroups Program::Cone::GroupsOf(Index cell, Index first) const {
  if (matrix()) return {first + cell / size, first + cell % size};
  if (kind == Kind::kSecondOrder || cell == 0) return {first, first};
  return {cell == 1 ? first + 1 : first, first + 1};
}

void Program::Tidy() {
  if (side_terms.size() == 0) side_terms.setZero(rows());
  SortEntries(rows(), entries);
  for (Cone& cone : cones) {
    for (Triplet& entry : cone.data.entries) {
      const Index n = cone.size;
      if (cone.matrix())
        entry.column =
            std::min(entry.column, entry.column % n * n + entry.column / n);
    }
    SortEntries(rows(), cone.data.entries);
  }
}

void Program::KeepRows(const std::vector<Index>& kept) {
  constexpr Index kGone = -2;
  std::vector<Index> places(rows(), kGone);
  for (Index k = 0; k < std::ssize(kept); ++k) places[kept[k]] = k;
  const auto renumber = [&](auto& list) {
    for (auto& item : list) {
      if (item.row != kCost) item.row = places[item.row];
    }
    std::erase_if(list, [](const auto& item) { return item.row == kGone; });
  };
  renumber(entries);
  for (Cone& cone : cones) {
    renumber(cone.data.entries);
    renumber(cone.data.outer_products);
  }
  for (Vector* sides : {&lower, &upper, &side_terms})
    *sides = Vector((*sides)(kept));
}

void Program::MoveOrigin(const Vector& origin) {
  // In extended precision, since most digits are meant to cancel.
  std::vector<long double> shifts(rows() + 1, 0);
  for (const auto& [row, column, value] : entries) {
    shifts[row + 1] += static_cast<long double>(value) * origin[column];
    if (row != kCost) side_terms[row] += std::abs(value * origin[column]);
  }
  constant = static_cast<double>(constant + shifts[0]);
  for (Index row = 0; row < rows(); ++row) {
    for (double* side : {&lower[row], &upper[row]}) {
      *side = static_cast<double>(*side - shifts[row + 1]);
      if (row >= fits && std::abs(*side) <= 8 * kEpsilon * side_terms[row])
        *side = 0;
    }
  }
  least -= origin;
  most -= origin;
}

std::vector<Index> Program::ConeCounts() const {
  std::vector<Index> counts(rows(), 0);
  const auto count = [&](const auto& list) {
    for (const auto& item : list) {
      if (item.row != kCost) ++counts[item.row];
    }
  };
  for (const Cone& cone : cones) {
    count(cone.data.entries);
    count(cone.data.outer_products);
  }
  return counts;
}

// The groups are the scalars, then those of each cone. Each scalar's bounds
// make one more line.
Scales Program::Equilibrate(Context& context) const {
  Index groups = scalars();
  for (const Cone& cone : cones) groups += cone.groups();
  Equilibration equilibration(rows() + scalars(), groups);
  for (Index row = 0; row < rows(); ++row) {
    if (row < fits) equilibration.PinLine(row);
    const auto [side, forcing] = TellingSide(lower[row], upper[row]);
    equilibration.AddToLine(row, side, forcing);
  }
  for (Index j = 0; j < scalars(); ++j) {
    const auto [side, forcing] = TellingSide(least[j], most[j]);
    if (side == 0 || std::isinf(side)) continue;
    equilibration.AddEntry(rows() + j, {j, j}, 1);
    equilibration.AddToLine(rows() + j, side, forcing);
  }
  const auto add = [&](Index row, CellGroups cell, double value, bool forcing) {
    if (row == kCost) return equilibration.AddToCell(cell, value, forcing);
    equilibration.AddEntry(row, cell, value);
  };
  for (const auto& [row, j, value] : entries) {
    add(row, {j, j}, value, std::isinf(value > 0 ? least[j] : most[j]));
  }
  Index first = scalars();
  for (const Cone& cone : cones) {
    for (const auto& [row, cell, value] : cone.data.entries) {
      const CellGroups of_cell = cone.GroupsOf(cell, first);
      // A cell off the diagonal stands for two.
      add(row, of_cell,
          cone.matrix() && of_cell.first != of_cell.second ? value / 2 : value,
          true);
    }
    for (const auto& [row, weight, vector] : cone.data.outer_products) {
      for (Index i = 0; i < cone.size; ++i) {
        add(row, {first + i, first + i}, weight * vector[i] * vector[i], true);
      }
    }
    first += cone.groups();
  }
  Scales scales = equilibration.Solve(context);
  scales.lines.conservativeResize(rows());
  return scales;
}

}  // namespace wpmm::solver
