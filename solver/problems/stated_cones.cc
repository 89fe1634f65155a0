#include "solver/problems/stated_cones.h"

#include <algorithm>
#include <cmath>

#include "solver/linalg/signed_cholesky.h"
#include "solver/oracles/second_order_cones.h"

namespace wpmm::solver {
namespace {

using StatedCone = Sdp::Cone;

// What equilibrates each row.
Vector ConeRowScales(Context& context, const StatedCones& stated,
                     const Vector& forced) {
  std::vector<CellGroups> groups;
  Index count = 0;
  stated.ForEachCone([&](const ConeProgram::Rows& rows, Index /*first*/) {
    const Index n = rows.size;
    if (rows.cone == StatedCone::kSemidefinite) {
      ForEachTriangleRow(n, [&](Index, Index i, Index j, double) {
        groups.push_back({count + i, count + j});
      });
    }
    for (Index i = 0; i < n && rows.cone != StatedCone::kSemidefinite; ++i) {
      const Index group = count + (rows.second_order() ? 0 : i);
      groups.push_back({group, group});
    }
    count += n;
  });
  Equilibration equilibration(stated.cost.size(), count);
  stated.a.pattern.ForEach([&](Index row, Index j, Index k) {
    equilibration.AddEntry(j, groups[row], stated.a.values[k]);
  });
  for (Index row = 0; row < stated.b.size(); ++row) {
    equilibration.AddToCell(groups[row], stated.b[row], forced[row] != 0);
  }
  const Scales scales = equilibration.Solve(context);
  Vector each(stated.b.size());
  for (Index row = 0; row < each.size(); ++row)
    each[row] = scales.Cell(groups[row]);
  return each;
}

// Of a semidefinite cone whose rows start at `first`.
std::vector<Index> DiagonalRows(Index n, Index first) {
  std::vector<Index> diagonal;
  ForEachTriangleRow(n, [&](Index row, Index i, Index j, double) {
    if (i == j) diagonal.push_back(first + row);
  });
  return diagonal;
}

// The least e for which s + e diag(sizes) is semidefinite, or 0 if that is
// rounding.
double MatrixMiss(Context& context, const Matrix& s, const Vector& sizes) {
  const Vector inverse =
      (sizes.array() > 0).select(sizes.cwiseSqrt().cwiseInverse(), 1e30);
  const Matrix scaled = inverse.asDiagonal() * s * inverse.asDiagonal();
  Matrix shifted = scaled;
  shifted.diagonal().array() += 64 * Real(s.rows()) * kEpsilon;
  if (FactorDefinite(context, shifted)) return 0;
  return std::max(
      -SymmetricEigen(context, scaled, Wanted::kValues).values().minCoeff(),
      0.0);
}

}  // namespace

Matrix MatrixOfRows(Index n, VectorIn rows) {
  Matrix matrix(n, n);
  ForEachTriangleRow(n, [&](Index row, Index i, Index j, double weight) {
    matrix(i, j) = matrix(j, i) = rows[row] / weight;
  });
  return matrix;
}

Measures StatedCones::Measure(Context& context, const Vector& x) const {
  long double objective = constant;
  Measures measures{.terms =
                        std::abs(constant) + cost.cwiseProduct(x).lpNorm<1>()};
  for (Index j = 0; j < x.size(); ++j)
    objective += static_cast<long double>(cost[j]) * x[j];
  quadratic.pattern.ForEach([&](Index i, Index j, Index k) {
    const long double term =
        static_cast<long double>(quadratic.values[k]) * x[i] * x[j] / 2;
    objective += term;
    measures.terms += static_cast<double>(std::abs(term));
  });
  measures.objective = static_cast<double>(objective);

  // A variable that is a cell of a matrix has that cell's size.
  Vector slack = b;
  a.pattern.ForEach(
      [&](Index row, Index j, Index k) { slack[row] -= a.values[k] * x[j]; });
  Vector sizes = x.cwiseAbs();
  Vector forced = b;
  ForEachCone([&](const ConeProgram::Rows& rows, Index first) {
    auto sides = forced.segment(first, rows.count());
    if (rows.cone == StatedCone::kNonnegative) sides = sides.cwiseMin(0);
    if (rows.cone == StatedCone::kFree) sides.setZero();
    if (rows.cone != StatedCone::kSemidefinite) return;
    const Vector diagonal = slack(DiagonalRows(rows.size, first));
    ForEachTriangleRow(
        rows.size, [&](Index row, Index i, Index j, double weight) {
          const Index k = a.pattern.starts[first + row];
          if (a.pattern.starts[first + row + 1] != k + 1) return;
          double& size = sizes[a.pattern.indices[k]];
          size = std::max(
              size, weight * std::sqrt(std::abs(diagonal[i] * diagonal[j])) /
                        std::abs(a.values[k]));
        });
  });
  Vector terms = Vector::Zero(b.size());
  a.pattern.ForEach([&](Index row, Index j, Index k) {
    terms[row] += std::abs(a.values[k]) * sizes[j];
  });

  const auto equilibrated_size = [&](Index row) {
    return equilibrated.Of(
        row, forced, [&] { return ConeRowScales(context, *this, forced); });
  };
  const auto tally = [&](double miss, Index row, double side, double size) {
    TallyStatedRow(
        {miss, -1, row}, side, size, [&] { return equilibrated_size(row); },
        measures);
  };
  ForEachCone([&](const ConeProgram::Rows& rows, Index first) {
    const Index n = rows.size;
    const auto s = slack.segment(first, rows.count());
    if (rows.cone == StatedCone::kSemidefinite) {
      const std::vector<Index> diagonal = DiagonalRows(n, first);
      const Matrix matrix = MatrixOfRows(n, s);
      Vector own = terms(diagonal).cwiseMax(b(diagonal).cwiseAbs());
      double miss = MatrixMiss(context, matrix, own);
      if (miss > 0) {
        for (Index i = 0; i < n; ++i)
          own[i] =
              RowSize(b[diagonal[i]], own[i], equilibrated_size(diagonal[i]));
        miss = MatrixMiss(context, matrix, own);
      }
      tally(miss, first, 1, 1);
    } else if (rows.second_order()) {
      tally(SecondOrderMiss(s, rows.cone == StatedCone::kRotatedSecondOrder),
            first, b.segment(first, n).norm(), terms.segment(first, n).norm());
    } else {
      for (Index row = first; row < first + n; ++row) {
        if (IsIdle(rows, row)) continue;
        tally(
            rows.cone == StatedCone::kZero ? std::abs(slack[row]) : -slack[row],
            row, b[row], terms[row]);
      }
    }
  });
  return measures;
}

}  // namespace wpmm::solver
