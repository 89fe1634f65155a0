// The model's unknown is Y = X - min_eigenvalue * I, in the semidefinite cone.

#include "solver/problems/correlation.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "solver/linalg/dense.h"
#include "solver/oracles/box.h"
#include "solver/oracles/spectral_oracle.h"
#include "solver/problems/composite.h"
#include "solver/problems/contradiction.h"
#include "solver/problems/unit_rows.h"

namespace wpmm::solver {
namespace {

constexpr size_t kMostMovedCells = 5;
// A valid matrix comes back closer to itself than this.
constexpr double kLeastMove = 1e-6;
// Rows that are scaled by no more than this leave `u` as good as orthonormal,
// which saves a decomposition.
constexpr double kSlightScaling = 1e-3;

Array MostMoved(const Matrix& before, const Matrix& after) {
  std::vector<Triplet> most;  // Each value is the size of a move.
  for (Index i = 0; i < after.rows(); ++i) {
    for (Index j = i; j < after.cols(); ++j) {
      const double move = std::abs(after(i, j) - before(i, j));
      const bool full = most.size() == kMostMovedCells;
      if (!(move > (full ? most.back().value : kLeastMove))) continue;
      if (full) most.pop_back();
      most.insert(std::ranges::upper_bound(most, move, std::greater<>(),
                                           &Triplet::value),
                  {i, j, move});
    }
  }
  Matrix table(most.size(), 4);
  for (Index k = 0; const auto& [i, j, move] : most) {
    table.row(k++) << Real(i), Real(j), before(i, j), after(i, j);
  }
  return Array::OfMatrix(table);
}

class CorrelationTranslation final : public Translation {
 public:
  explicit CorrelationTranslation(CorrelationFit fit) : fit_(std::move(fit)) {}

  absl::Status FromUser(Context& context, Arrays& warm_start) const override {
    absl::Status status = CheckPoint(warm_start, "", {n(), n()});
    if (status.ok()) AddToDiagonal(context, -fit_.min_eigenvalue, warm_start);
    return status;
  }

  // Y = L L' becomes a correlation matrix once the rows of L have length 1.
  void Finish(Context& context, const Problem& /*problem*/,
              const Point& /*point*/, Solution& solution) const override {
    Arrays& arrays = solution.arrays;
    Array& u = arrays.at("u");
    Matrix factor = ScaleColumns(context, u.AsMatrix(),
                                 arrays.at("s").values.cwiseMax(0).cwiseSqrt());
    const Vector lengths = NormalizeRows(factor);
    const bool feasible = solution.status != SolveStatus::kInfeasible;
    const Matrix x = Assemble(context, std::move(factor), feasible);
    if (fit_.fixed.empty() && fit_.min_eigenvalue == 0 &&
        (lengths.array() - 1).abs().maxCoeff() <= kSlightScaling) {
      u = Array::OfMatrix(lengths.cwiseInverse().asDiagonal() * u.AsMatrix());
    } else {
      StoreFactors(Decompose(context, x, /*semidefinite=*/true), "", arrays);
      solution.rank = arrays.at("s").values.size();
    }
    arrays["x"] = Array::OfMatrix(x);
    if (feasible) arrays[kMovedCells] = MostMoved(fit_.target, x);
  }

  // A snapshot has not been through Finish.
  void ToUser(Context& context, const Point& /*point*/, Meaning /*meaning*/,
              Arrays& arrays) const override {
    if (!arrays.contains("x"))
      AddToDiagonal(context, fit_.min_eigenvalue, arrays);
  }

  std::optional<Measures> Restate(Context& /*context*/,
                                  const Arrays& arrays) const override {
    const auto x = arrays.at("x").AsMatrix();
    const auto squares = (x - fit_.target).array().square();
    Measures measures{.objective =
                          fit_.weights.size() == 0
                              ? squares.sum() / 2
                              : (fit_.weights.array() * squares).sum() / 2};
    RowTally tally;
    for (Index row = n(); const auto& [i, j, value] : fit_.fixed) {
      tally.Add({.share = std::abs(x(i, j) - value), .row = row++},
                std::max(1.0, std::abs(value)), 1);
    }
    tally.Into(measures);
    measures.repaired = measures.infeasibility == 0;
    return measures;
  }

 private:
  Index n() const { return fit_.target.rows(); }

  void AddToDiagonal(Context& context, double shift, Arrays& arrays) const {
    if (shift == 0) return;
    Vector cells = ReadCells(context, arrays, "");
    AsMatrix(cells.data(), n(), n()).diagonal().array() += shift;
    for (const char* name : {"u", "s", "v"}) arrays.erase(name);
    arrays["x"] = {{n(), n()}, std::move(cells)};
  }

  // X from a factor with rows of length 1 or 0.
  Matrix Assemble(Context& context, Matrix factor, bool feasible) const {
    // Rounding must not take a computed eigenvalue below the floor.
    const double margin =
        fit_.min_eigenvalue > 0 ? 4 * Real(n()) * kEpsilon : 0;
    const double share = std::max(1 - fit_.min_eigenvalue - margin, 0.0);
    std::vector<Triplet> cosines = fit_.fixed;
    for (Triplet& cell : cosines) cell.value = Ratio(cell.value, share);
    const bool exact = feasible && MeetCosines(context, cosines, factor);
    Matrix x = Matrix::Zero(n(), n());
    if (factor.cols() > 0) x = Gram(context, factor, Transpose::kRight);
    x = (share * SymmetricPart(x)).cwiseMax(-1).cwiseMin(1);
    x.diagonal().setOnes();
    if (!exact) return x;
    for (const auto& [i, j, value] : fit_.fixed) x(i, j) = x(j, i) = value;
    return x;
  }

  CorrelationFit fit_;
};

// The diagonal, and then the fixed cells.
Composite::Term HeldCells(const CorrelationFit& fit) {
  const Index n = fit.target.rows();
  CellMap map = CellMap::Diagonal(n);
  Vector values =
      Vector::Constant(n + std::ssize(fit.fixed), 1 - fit.min_eigenvalue);
  for (const auto& [i, j, value] : fit.fixed) {
    values[map.rows] = value;
    map.AddSymmetric(map.rows++, n, i, j, 0.5);
  }
  return {std::move(map), std::make_unique<Box>(values, values)};
}

}  // namespace

absl::StatusOr<Problem> NearestCorrelation(CorrelationFit fit,
                                           const Options& options) {
  const Index n = fit.target.rows();
  const auto is_above_diagonal = [n](const Triplet& cell) {
    return cell.row >= 0 && cell.row < cell.column && cell.column < n;
  };
  if (!(fit.min_eigenvalue >= 0 && fit.min_eigenvalue < 1) ||
      (fit.weights.size() > 0 &&
       (fit.weights.rows() != n || fit.weights.cols() != n)) ||
      fit.target.cols() != n ||
      !std::ranges::all_of(fit.fixed, is_above_diagonal)) {
    return absl::InvalidArgumentError(
        "a correlation needs a square target, weights of its shape, fixed "
        "cells above its diagonal and a min_eigenvalue in [0, 1)");
  }
  const double trace = Real(n) * (1 - fit.min_eigenvalue);
  // CGAL needs a bounded set, and the diagonal implies one.
  Composite composite{
      .shape = {n, n},
      .regularizer = std::make_unique<SpectralOracle>(
          options.method == MethodKind::kCgal ? Spectrum::Spectrahedron(trace)
                                              : Spectrum::PsdCone())};
  Composite::Distance& distance = composite.distances.emplace_back();
  distance.weights = Flat(fit.weights);
  distance.target.values = Flat(fit.target);
  AsMatrix(distance.target.values.data(), n, n).diagonal().array() -=
      fit.min_eigenvalue;
  composite.terms.push_back(HeldCells(fit));
  absl::StatusOr<Problem> problem = Compose(std::move(composite), options);
  if (!problem.ok()) return problem;
  if (fit.weights.size() == 0 && fit.fixed.empty()) {
    problem->known.suits_weak_oracle = true;
  } else {
    problem->known.trace_bound = std::min(problem->known.trace_bound, trace);
    // Iterations are slow to tell a slight contradiction from none.
    problem->known.separating_hint =
        FindContradiction(n, 1 - fit.min_eigenvalue, fit.fixed);
  }
  problem->translation =
      std::make_unique<CorrelationTranslation>(std::move(fit));
  return problem;
}

}  // namespace wpmm::solver
