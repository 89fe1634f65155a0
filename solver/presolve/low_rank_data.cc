#include "solver/presolve/low_rank_data.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

namespace wpmm::solver {
namespace {

// The entries of one row of an n x n matrix as an outer product, if they are
// one. The only candidate is the column of the largest diagonal cell.
std::optional<OuterProduct> AsOuterProduct(std::span<const Triplet> entries,
                                           Index n) {
  const auto for_each_cell = [&](auto visit) {
    for (const auto& [row, cell, value] : entries) {
      const Index i = cell / n;
      const Index j = cell % n;
      visit(i, j, i == j ? value : value / 2);
    }
  };
  Index pivot = 0;
  double corner = 0;
  for_each_cell([&](Index i, Index j, double value) {
    if (i != j || std::abs(value) <= std::abs(corner)) return;
    pivot = i;
    corner = value;
  });
  Vector column = Vector::Zero(n);
  for_each_cell([&](Index i, Index j, double value) {
    if (i == pivot || j == pivot) column[i + j - pivot] = value;
  });
  const Index support = (column.array() != 0).count();
  bool fits = corner != 0 && support * (support + 1) / 2 == std::ssize(entries);
  if (!fits) return std::nullopt;
  for_each_cell([&](Index i, Index j, double value) {
    fits &= std::abs(column[i] / corner * column[j] - value) <=
            16 * kEpsilon * std::abs(value);
  });
  if (!fits) return std::nullopt;
  return OuterProduct{entries[0].row, corner, column / corner};
}

}  // namespace

void FactorRankOneData(Program& program) {
  for (Program::Cone& cone : program.cones)
    cone.data.ExpandOuterProducts(Real(cone.size));
  program.Tidy();
  for (Program::Cone& cone : program.cones) {
    // A probe costs about as much as n entries.
    const Index least_entries = std::max<Index>(2 * cone.size, 128);
    std::vector<Triplet>& entries = cone.data.entries;
    if (!cone.matrix() || std::ssize(entries) < least_entries) continue;
    for (auto first = entries.begin(); first != entries.end();) {
      const std::span<Triplet> row(
          first, std::ranges::upper_bound(first, entries.end(), first->row, {},
                                          &Triplet::row));
      first += std::ssize(row);
      if (std::ssize(row) < least_entries) continue;
      if (std::optional<OuterProduct> part = AsOuterProduct(row, cone.size)) {
        cone.data.outer_products.push_back(*std::move(part));
        for (Triplet& entry : row) entry.value = 0;
      }
    }
    std::erase_if(entries,
                  [](const Triplet& entry) { return entry.value == 0; });
  }
}

std::vector<std::vector<OuterProduct>> ExtractKernels(Program& program) {
  std::vector<bool> confining(program.rows(), true);
  const auto confines = [&](Index row) {
    return row >= program.fits && confining[row];
  };
  const auto rule_out = [&](const std::vector<Triplet>& entries) {
    for (const Triplet& entry : entries) {
      if (confines(entry.row)) confining[entry.row] = false;
    }
  };
  rule_out(program.entries);
  std::vector<double> signs(program.rows(), 0);
  for (const Program::Cone& cone : program.cones) {
    rule_out(cone.data.entries);
    for (const OuterProduct& part : cone.data.outer_products) {
      if (!confines(part.row)) continue;
      confining[part.row] =
          signs[part.row] * part.weight >= 0 &&
          (part.weight > 0 ? program.upper : program.lower)[part.row] == 0;
      signs[part.row] = part.weight;
    }
  }
  std::vector<std::vector<OuterProduct>> kernels;
  for (Program::Cone& cone : program.cones) {
    std::vector<OuterProduct>& kernel = kernels.emplace_back();
    std::erase_if(cone.data.outer_products, [&](const OuterProduct& part) {
      if (confines(part.row)) kernel.push_back(part);
      return confines(part.row);
    });
  }
  return kernels;
}

}  // namespace wpmm::solver
