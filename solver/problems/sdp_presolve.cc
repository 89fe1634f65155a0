#include "solver/problems/sdp_presolve.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace wpmm::solver {

void FactorRankOneData(Sdp::Block& block) {
  const Index n = block.size;
  CellMap& data = block.data;
  data.ExpandOuterProducts(Real(n));
  // A probe costs about as much as n entries.
  const Index least_entries = std::max<Index>(4 * n, 256);
  if (std::ssize(data.entries) < least_entries) return;
  std::vector<Index> counts(data.rows, 0);
  for (const Triplet& entry : data.entries) ++counts[entry.row];

  // The only candidate is the column of the largest diagonal cell.
  struct Candidate {
    Index pivot = 0;
    double corner = 0;
    Vector column;
    bool fits = true;
  };
  std::map<Index, Candidate> candidates;
  const auto for_each_entry = [&](auto visit) {
    for (const auto& [row, cell, value] : data.entries) {
      if (counts[row] >= least_entries) {
        visit(candidates[row], cell / n, cell % n, value);
      }
    }
  };
  for_each_entry([&](Candidate& c, Index i, Index j, double value) {
    if (i == j && std::abs(value) > std::abs(c.corner)) {
      c.pivot = i;
      c.corner = value;
    }
  });
  for (auto& [row, candidate] : candidates) candidate.column.setZero(n);
  for_each_entry([&](Candidate& c, Index i, Index j, double value) {
    if (j == c.pivot) c.column[i] = value;
  });
  for_each_entry([&](Candidate& c, Index i, Index j, double value) {
    c.fits &= value != 0 && std::abs(c.column[i] / c.corner * c.column[j] -
                                     value) <= 4 * kEpsilon * std::abs(value);
  });
  for (const auto& [row, c] : candidates) {
    const Index support = (c.column.array() != 0).count();
    if (!c.fits || support * support != counts[row]) continue;
    data.outer_products.push_back({row, c.corner, c.column / c.corner});
    counts[row] = -1;
  }
  std::erase_if(data.entries,
                [&](const Triplet& entry) { return counts[entry.row] < 0; });
}

std::vector<std::vector<OuterProduct>> ExtractKernels(Sdp& sdp) {
  const Index rows = sdp.lower.size();
  std::vector<bool> confines(rows + 1, true);
  confines[rows] = false;
  std::vector<double> signs(rows + 1, 0);
  for (const Sdp::Block& block : sdp.blocks) {
    for (const Triplet& entry : block.data.entries) confines[entry.row] = false;
    for (const OuterProduct& part : block.data.outer_products) {
      if (!confines[part.row]) continue;
      confines[part.row] =
          signs[part.row] * part.weight >= 0 &&
          (part.weight > 0 ? sdp.upper : sdp.lower)[part.row] == 0;
      signs[part.row] = part.weight;
    }
  }
  std::vector<std::vector<OuterProduct>> kernels;
  for (Sdp::Block& block : sdp.blocks) {
    std::vector<OuterProduct>& kernel = kernels.emplace_back();
    std::erase_if(block.data.outer_products, [&](const OuterProduct& part) {
      if (confines[part.row]) kernel.push_back(part);
      return confines[part.row];
    });
  }
  return kernels;
}

}  // namespace wpmm::solver
