// SplitIntoCliques: a matrix of which few cells matter becomes a small one for
// each clique, with rows that tie the cells which two of them share.

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "solver/cones/hermitian.h"
#include "solver/linalg/dense.h"
#include "solver/presolve/clique_tree.h"
#include "solver/presolve/presolve.h"

namespace wpmm::solver {
namespace {

// The weak oracle takes some thousands of iterations on such problems, each of
// some hundred operations for an entry. A twentieth of that may go into a step.
constexpr double kStepCostPerEntry = 1e5;
// Beside scalars it has no quick refiner, and seldom a bound on the trace.
constexpr double kScalarsSlowdown = 5;
// And the cliques must cut the cost of a step to this share.
constexpr double kCliqueShare = 0.5;

struct MatrixInCliques {
  // The rows of the whole matrix, or of a clique's, that stand for some nodes.
  std::vector<Index> RowsOf(const std::vector<Index>& nodes,
                            const CliqueTree::Clique* within = nullptr) const {
    std::vector<Index> rows;
    for (Index part = 0; part < (hermitian ? 2 : 1); ++part) {
      for (const Index node : nodes) {
        const Index row = part * (size / 2) + node;
        rows.push_back(within != nullptr ? RowIn(*within, row) : row);
      }
    }
    return rows;
  }
  Index NodeOf(Index row) const { return hermitian ? row % (size / 2) : row; }
  Index RowIn(const CliqueTree::Clique& clique, Index row) const {
    const Index node = NodeOf(row);
    return std::ranges::lower_bound(clique.nodes, node) - clique.nodes.begin() +
           (node == row ? 0 : std::ssize(clique.nodes));
  }

  Index size;
  bool hermitian;
  CliqueTree tree;  // With no cliques, the cone is left as it is.
};

// The cells over the roots of their diagonal, so that each row is as accurate
// as its own size.
Matrix Normalised(const Matrix& cells, Vector& roots) {
  roots = cells.diagonal().cwiseMax(0).cwiseSqrt();
  const Vector inverses = (roots.array() > 0).select(roots.cwiseInverse(), 0.0);
  return inverses.asDiagonal() * cells * inverses.asDiagonal();
}

// A factor of each clique, such that all agree on the cells which they share.
// The ties hold only to a tolerance, so a clique takes its parent's cells, and
// the diagonal is raised until each clique is semidefinite again.
std::vector<Matrix> AgreeingFactors(Context& context,
                                    const MatrixInCliques& matrix,
                                    const Factors* parts) {
  const std::vector<CliqueTree::Clique>& cliques = matrix.tree.cliques;
  std::vector<Matrix> cells(cliques.size());
  Vector lifts = Vector::Zero(matrix.size);  // As shares of the diagonal.
  Vector roots;
  for (Index k = std::ssize(cliques) - 1; k >= 0; --k) {
    const CliqueTree::Clique& clique = cliques[k];
    Matrix own = parts[k].u.leftCols(parts[k].s.size()) *
                 parts[k].s.cwiseSqrt().asDiagonal();
    if (matrix.hermitian)
      own = std::sqrt(0.5) * SideBySide(context, own, TimesI(own));
    cells[k] = Product(context, own, own, Transpose::kRight);
    if (clique.parent >= 0) {
      const auto here = matrix.RowsOf(clique.shared, &clique);
      const auto above = matrix.RowsOf(clique.shared, &cliques[clique.parent]);
      cells[k](here, here) = cells[clique.parent](above, above);
    }
    const SymmetricEigen eigen(context, Normalised(cells[k], roots),
                               Wanted::kValues);
    const std::vector<Index> rows = matrix.RowsOf(clique.nodes);
    lifts(rows) = lifts(rows).cwiseMax(-eigen.values().minCoeff());
  }
  for (size_t k = 0; k < cliques.size(); ++k) {
    Matrix lifted = Normalised(cells[k], roots);
    lifted.diagonal() += lifts(matrix.RowsOf(cliques[k].nodes));
    const SymmetricEigen eigen(context, std::move(lifted));
    cells[k] = roots.asDiagonal() * eigen.Vectors(roots.size()) *
               eigen.values().cwiseMax(0).cwiseSqrt().asDiagonal();
  }
  return cells;
}

// Each clique's factor is turned so that the rows which it shares with its
// parent lie where the parent's do. The rank is then the order of the largest
// clique.
Factors Complete(Context& context, const MatrixInCliques& matrix,
                 const Factors* parts) {
  const std::vector<CliqueTree::Clique>& cliques = matrix.tree.cliques;
  const std::vector<Matrix> factors = AgreeingFactors(context, matrix, parts);
  Index width = 0;
  for (const Matrix& own : factors) width = std::max(width, own.cols());
  Matrix whole = Matrix::Zero(matrix.size, width);
  for (Index k = std::ssize(cliques) - 1; k >= 0; --k) {
    const CliqueTree::Clique& clique = cliques[k];
    const Matrix& own = factors[k];
    const std::vector<Index> shared = matrix.RowsOf(clique.shared);
    const Matrix known = whole(shared, Eigen::indexing::all);
    Matrix overlaps = Product(context,
                              Matrix(own(matrix.RowsOf(clique.shared, &clique),
                                         Eigen::indexing::all)),
                              known, Transpose::kLeft);
    if (overlaps.isZero(0)) overlaps.setIdentity();
    const Factors turn = Svd(context, overlaps, 0).Top(own.cols());
    whole(matrix.RowsOf(clique.nodes), Eigen::indexing::all) = Product(
        context, Product(context, own, turn.u), turn.v, Transpose::kRight);
    whole(shared, Eigen::indexing::all) = known;
  }
  return EigenOfGradedSquare(context, whole);
}

class Cliques final : public Step {
 public:
  Cliques(std::vector<MatrixInCliques> matrices, Index rows, Index ties)
      : matrices_(std::move(matrices)), rows_(rows), ties_(ties) {}

  void Apply(Values& point) const override {
    if (point.w.size() > 0)
      point.w.conservativeResizeLike(Vector::Zero(rows_ + ties_));
    std::vector<Factors> wholes = std::exchange(point.cones, {});
    for (size_t k = 0; k < matrices_.size(); ++k) {
      const MatrixInCliques& matrix = matrices_[k];
      if (matrix.tree.cliques.empty()) point.cones.push_back(wholes[k]);
      for (const CliqueTree::Clique& clique : matrix.tree.cliques) {
        point.cones.push_back(
            {wholes[k].u(matrix.RowsOf(clique.nodes), Eigen::indexing::all),
             wholes[k].s});
      }
    }
  }

  void Undo(Context& context, Meaning /*meaning*/,
            Values& point) const override {
    point.w.conservativeResize(rows_);
    std::vector<Factors> parts = std::exchange(point.cones, {});
    for (size_t at = 0; const MatrixInCliques& matrix : matrices_) {
      point.cones.push_back(matrix.tree.cliques.empty()
                                ? std::move(parts[at++])
                                : Complete(context, matrix, &parts[at]));
      at += matrix.tree.cliques.size();
    }
  }

 private:
  std::vector<MatrixInCliques> matrices_;
  Index rows_, ties_;
};

// Steps on a factor are quicker than any Newton step where each row but a trace
// is on one cell, or where equalities fix the diagonal.
bool SuitsSweeps(const Program& program) {
  if (program.cones.size() > 1 || program.scalars() > 0) return false;
  const Program::Block& cone = program.cones[0];
  const Index most = cone.hermitian ? 2 : 1;
  if (std::ranges::count_if(program.ConeCounts(),
                            [&](Index count) { return count > most; }) <= 1)
    return true;
  std::vector<bool> fixed(cone.size, false);
  ForEachRow(cone.data.entries, [&](std::span<const Triplet> entries) {
    const Index row = entries[0].row;
    const auto is_share = [&](const Triplet& entry) {
      return entry.column % (cone.size + 1) == 0 &&
             entry.value * program.upper[row] > 0;
    };
    if (row < program.fits || program.lower[row] != program.upper[row] ||
        std::ssize(entries) > 2 || !std::ranges::all_of(entries, is_share))
      return;
    for (const Triplet& entry : entries) fixed[entry.column / cone.size] = true;
  });
  return std::ranges::count(fixed, false) == 0;
}

CliqueTree WorthwhileCliques(Context& context, const Program::Block& cone,
                             double cost_per_entry) {
  if (!cone.IsLargeMatrix() || cone.barrier > 0 ||
      !cone.data.outer_products.empty())
    return {};
  const double budget = cost_per_entry * Real(std::ssize(cone.data.entries));
  CliqueTree tree = CliqueTree::Of(context, cone, budget);
  if (tree.cost > std::min(budget, kCliqueShare * tree.whole_cost)) return {};
  return tree;
}

// Appends a cone for each clique, with its data and ties. Those are the rows
// from `row` on, which is moved past them.
void AddCliques(const MatrixInCliques& matrix, const CellMap& data, Index& row,
                std::vector<Program::Block>& cones) {
  const std::vector<CliqueTree::Clique>& cliques = matrix.tree.cliques;
  const Index first = std::ssize(cones);
  for (const CliqueTree::Clique& clique : cliques) {
    const Index size = std::ssize(clique.nodes) * (matrix.hermitian ? 2 : 1);
    cones.push_back({{ConeKind::kSemidefinite, size}, {}, matrix.hermitian});
  }
  const auto add = [&](Index k, Index to, Index i, Index j, double value) {
    i = matrix.RowIn(cliques[k], i);
    j = matrix.RowIn(cliques[k], j);
    Program::Block& cone = cones[first + k];
    cone.data.entries.push_back(
        {to, std::min(i, j) * cone.size + std::max(i, j), value});
  };
  for (size_t at = 0; const auto& [to, cell, value] : data.entries)
    add(matrix.tree.homes[at++], to, cell / matrix.size, cell % matrix.size,
        value);
  for (Index k = 0; k < std::ssize(cliques); ++k) {
    const std::vector<Index> rows = matrix.RowsOf(cliques[k].shared);
    const Index count = std::ssize(rows);
    const auto tie = [&](Index cell, double sign) {
      add(k, row, rows[cell / count], rows[cell % count], sign);
      add(cliques[k].parent, row, rows[cell / count], rows[cell % count],
          -sign);
    };
    if (matrix.hermitian) {
      ForEachHermitianCell(count / 2,
                           [&](Index /*k*/, const HermitianCell& at) {
                             tie(at.cell, 1);
                             tie(at.twin, at.sign);
                             ++row;
                           });
      continue;
    }
    for (Index i = 0; i < count; ++i) {
      for (Index j = i; j < count; ++j, ++row) tie(i * count + j, 1);
    }
  }
  for (size_t k = first; k < cones.size(); ++k) cones[k].data.Tidy(row);
}

}  // namespace

std::unique_ptr<Step> SplitIntoCliques(Context& context, Program& program) {
  if (!program.HasLargeMatrix() || SuitsSweeps(program)) return nullptr;
  std::vector<MatrixInCliques> matrices;
  bool any = false;
  const double cost_per_entry =
      kStepCostPerEntry * (program.scalars() > 0 ? kScalarsSlowdown : 1);
  for (const Program::Block& cone : program.cones) {
    matrices.push_back({cone.size, cone.hermitian,
                        WorthwhileCliques(context, cone, cost_per_entry)});
    any |= !matrices.back().tree.cliques.empty();
  }
  if (!any) return nullptr;
  const Index rows = program.rows();
  Index end = rows;
  std::vector<Program::Block> wholes = std::exchange(program.cones, {});
  for (size_t k = 0; k < wholes.size(); ++k) {
    if (matrices[k].tree.cliques.empty()) {
      program.cones.push_back(std::move(wholes[k]));
    } else {
      AddCliques(matrices[k], wholes[k].data, end, program.cones);
    }
  }
  for (Vector* sides : {&program.lower, &program.upper, &program.side_terms})
    sides->conservativeResizeLike(Vector::Zero(end));
  return std::make_unique<Cliques>(std::move(matrices), rows, end - rows);
}

}  // namespace wpmm::solver
