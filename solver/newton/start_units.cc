#include "solver/newton/start_units.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "solver/linalg/disjoint_sets.h"
#include "solver/linalg/equilibration.h"

namespace wpmm::solver {
namespace {

// A bound or cost this far beyond the size of the rest is loose or heavy.
constexpr double kFarBeyond = 100;

// The groups of each row that is no probe. The sums of squares are group 0.
std::vector<CellGroups> RowGroups(const ConicForm& form, Index& count) {
  std::vector<CellGroups> groups;
  count = 1;
  const auto add = [&](Index rows) {
    groups.insert(groups.end(), rows, {count, count});
    ++count;
  };
  for (Index i = 0; i < form.zeros; ++i) add(1);
  groups.insert(groups.end(), form.squares, {0, 0});
  for (Index i = 0; i < form.nonnegatives; ++i) add(1);
  for (const auto* cones : {&form.second_order, &form.asymmetric}) {
    for (const Cone& cone : *cones) {
      cone.ForEachCell(count, [&](Index /*cell*/, CellGroups of_cell) {
        groups.push_back(of_cell);
      });
      count += cone.groups();
    }
  }
  for (const auto& [layout, kernel] : form.semidefinite) {
    layout.pattern().ForEach([&](Index i, Index j, Index /*k*/) {
      groups.push_back({count + i, count + j});
    });
    groups.insert(groups.end(), layout.probes().size(), {count, count});
    count += layout.rows();
  }
  return groups;
}

Index FirstMatrixRow(const ConicForm& form) {
  Index row = form.rows();
  for (const MatrixCone& cone : form.semidefinite) row -= cone.layout.size();
  return row;
}

// A variable with no cost and opposite entries on the diagonals of two matrices
// says that their multipliers agree there, as those of cliques do. If both have
// one scale, that holds from the start; else the miss only falls with the
// barrier. A Hermitian matrix has each entry twice.
DisjointSets TiedGroups(const ConicForm& form,
                        const std::vector<CellGroups>& groups, Index count) {
  DisjointSets tied(count);
  if (form.semidefinite.size() < 2) return tied;
  std::vector<bool> diagonal(form.rows(), false);
  Index at = FirstMatrixRow(form);
  for (const MatrixCone& cone : form.semidefinite) {
    for (Index i = 0; i < cone.layout.rows(); ++i)
      diagonal[at + cone.layout.pattern().starts[i]] = true;
    at += cone.layout.size();
  }
  const Sparse columns = form.a.Transposed();
  for (Index j = 0; j < form.variables(); ++j) {
    const Index first = columns.pattern.starts[j];
    const Index size = columns.pattern.starts[j + 1] - first;
    const auto rows = std::span(columns.pattern.indices).subspan(first, size);
    const auto values = columns.values.segment(first, size);
    if (form.cost[j] != 0 || (size != 2 && size != 4) || values.sum() != 0 ||
        !(values.array().abs() == std::abs(values[0])).all() ||
        !std::ranges::all_of(rows, [&](Index row) { return diagonal[row]; }))
      continue;
    for (const Index row : rows)
      tied.Join(groups[row].first, groups[rows[0]].first);
  }
  return tied;
}

// Calls visit(row, vector) for each probe.
template <typename Visit>
void ForEachProbe(const ConicForm& form, Visit visit) {
  Index row = FirstMatrixRow(form);
  for (const MatrixCone& cone : form.semidefinite) {
    row += cone.layout.cell_count();
    for (const Vector& probe : cone.layout.probes()) visit(row++, probe);
  }
}

// For each variable, a bound whose multiplier can pay its whole cost; or -1.
std::vector<Index> PayingBounds(const ConicForm& form) {
  std::vector<Index> bounds(form.variables(), -1);
  const Pattern& pattern = form.a.pattern;
  for (Index i = form.first_nonnegative(); i < form.first_second_order(); ++i) {
    const Index k = pattern.starts[i];
    if (pattern.starts[i + 1] != k + 1) continue;
    const Index j = pattern.indices[k];
    if (form.a.values[k] * form.cost[j] >= 0) continue;
    const auto reach = [&](Index row) {
      return form.b[row] / std::abs(form.a.values[pattern.starts[row]]);
    };
    if (bounds[j] < 0 || reach(i) < reach(bounds[j])) bounds[j] = i;
  }
  return bounds;
}

// The largest size that is forced; if there is none, the least of the others.
class TypicalSize {
 public:
  void Add(double size, bool forcing) {
    if (forcing) largest_ = std::max(largest_, size);
    if (size > 0) least_ = std::min(least_, size);
  }
  double value() const {
    return largest_ > 0 ? largest_ : least_ < kInfinity ? least_ : 0;
  }

 private:
  double largest_ = 0;
  double least_ = kInfinity;
};

}  // namespace

StartUnits::StartUnits(Context& context, const ConicForm& form)
    : rows_(form.rows()),
      tied_(form.squares > 0),
      loose_slacks_(Vector::Zero(form.rows())),
      heavy_multipliers_(Vector::Zero(form.rows())) {
  Index count = 0;
  const std::vector<CellGroups> groups = RowGroups(form, count);
  DisjointSets tied = TiedGroups(form, groups, count);
  const std::vector<Index> paying = PayingBounds(form);
  const auto is_forcing = [&](Index i) {
    return i < form.first_nonnegative() || i >= form.first_second_order() ||
           form.b[i] < 0;
  };
  std::vector<const Vector*> probes(form.rows(), nullptr);
  ForEachProbe(form, [&](Index i, const Vector& probe) { probes[i] = &probe; });
  // A probe counts as the diagonal of its outer product.
  const auto for_each_cell = [&](Index i, auto visit) {
    if (probes[i] == nullptr)
      return visit(
          CellGroups{tied.Root(groups[i].first), tied.Root(groups[i].second)},
          1.0);
    for (Index k = 0; k < probes[i]->size(); ++k) {
      const Index group = tied.Root(groups[i].first + k);
      visit(CellGroups{group, group}, (*probes[i])[k] * (*probes[i])[k]);
    }
  };

  Equilibration equilibration(form.variables(), count);
  equilibration.PinGroup(0);
  form.a.pattern.ForEach([&](Index i, Index j, Index k) {
    for_each_cell(i, [&](CellGroups cell, double share) {
      equilibration.AddEntry(j, cell, share * form.a.values[k]);
    });
  });
  for (Index i = 0; i < form.rows(); ++i) {
    for_each_cell(i, [&](CellGroups cell, double share) {
      equilibration.AddToCell(cell, share * form.b[i], is_forcing(i));
    });
  }
  for (Index j = 0; j < form.variables(); ++j) {
    equilibration.AddToLine(j, form.cost[j], paying[j] < 0);
  }
  const Scales scales = equilibration.Solve(context);
  variables_ = scales.lines;

  TypicalSize primal, dual;
  for (Index i = 0; i < form.rows(); ++i) {
    double scale = 0;
    for_each_cell(i, [&](CellGroups cell, double share) {
      scale += share * scales.Cell(cell);
    });
    rows_[i] = 1 / scale;
    primal.Add(std::abs(form.b[i]) * scale, is_forcing(i));
  }
  for (Index j = 0; j < form.variables(); ++j) {
    dual.Add(std::abs(form.cost[j]) * variables_[j], paying[j] < 0);
  }
  const double either = std::max(primal.value(), dual.value());
  const auto or_else = [&](double size) {
    return size > 0 ? size : either > 0 ? either : 1;
  };
  Rescale(or_else(primal.value()), or_else(dual.value()));

  for (Index i = form.first_nonnegative(); i < form.first_second_order(); ++i) {
    if (form.b[i] > kFarBeyond * primal_ * rows_[i])
      loose_slacks_[i] = form.b[i];
  }
  for (Index j = 0; j < form.variables(); ++j) {
    const Index i = paying[j];
    if (i < 0 || loose_slacks_[i] > 0) continue;
    const double price =
        -form.cost[j] / form.a.values[form.a.pattern.starts[i]];
    if (price * rows_[i] > kFarBeyond * dual_) heavy_multipliers_[i] = price;
  }
}

void StartUnits::Rescale(double primal, double dual) {
  primal_ *= primal;
  dual_ *= dual;
  if (tied_) primal_ = dual_ = std::max(primal_, dual_);
}

Vector StartUnits::Slacks() const {
  Vector slacks = (primal_ * rows_).cwiseMax(loose_slacks_);
  for (Index i = 0; i < slacks.size(); ++i) {
    if (heavy_multipliers_[i] == 0) continue;
    slacks[i] = std::min(slacks[i], mu() / heavy_multipliers_[i]);
  }
  return slacks;
}

}  // namespace wpmm::solver
