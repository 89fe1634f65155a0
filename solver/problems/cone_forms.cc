#include "solver/problems/cone_forms.h"

#include <limits>
#include <utility>

#include "solver/problems/cone_kinds.h"

namespace wpmm::solver {

absl::StatusOr<Answer> ConeDialect::Read(Context& context,
                                         const Arrays& arrays) const {
  absl::Status status = CheckPoint(arrays, "", {stated().cost.size()});
  status.Update(CheckMultipliers(arrays, stated().b.size()));
  if (!status.ok()) return status;
  return AnswerOf(
      context, arrays.at("x").values,
      arrays.contains("dual") ? arrays.at("dual").values : Vector());
}

Vector ConeDialect::Slack(Context& context, const Vector& x, bool ray) const {
  // A result must be fit for a warm start, whose numbers are finite.
  Vector slack = stated().b.cwiseMin(std::numeric_limits<double>::max());
  SparseTimesVector(context, stated().a.pattern, stated().a.values, -x, slack,
                    ray ? 0 : 1);
  return slack;
}

void ConeDialect::Store(Context& context, Vector x, Vector z, bool ray,
                        Arrays& arrays) const {
  arrays["slack"] = Array::OfVector(Slack(context, x, ray));
  arrays["x"] = Array::OfVector(std::move(x));
  arrays["dual"] = Array::OfVector(std::move(z));
}

std::vector<Factors> ConeDialect::ConesOf(Context& context,
                                          const Vector& rows) const {
  std::vector<Factors> cones;
  stated().ForEachCone([&](const ConeProgram::Rows& cone, Index first) {
    const auto part = rows.segment(first, cone.count());
    if (cone.cone == Sdp::Cone::kSemidefinite) {
      cones.push_back(FactorsOfMatrix(context, MatrixOfRows(cone.size, part)));
    } else if (ConeKindOf(cone.cone)) {
      cones.push_back({.s = part});
    }
  });
  return cones;
}

Vector ConeDialect::RowsOf(Context& context,
                           const std::vector<Factors>& cones) const {
  Vector rows = Vector::Zero(stated().b.size());
  auto next = cones.begin();
  stated().ForEachCone([&](const ConeProgram::Rows& cone, Index first) {
    if (cone.cone == Sdp::Cone::kSemidefinite) {
      Matrix matrix(cone.size, cone.size);
      Expand(context, *next++, matrix);
      ForEachTriangleRow(cone.size,
                         [&](Index row, Index i, Index j, double weight) {
                           rows[first + row] = weight * matrix(i, j);
                         });
    } else if (ConeKindOf(cone.cone)) {
      rows.segment(first, cone.size) = next++->s;
    }
  });
  return rows;
}

std::vector<Unknown> AddCones(const StatedCones& stated, Program& program) {
  std::vector<Unknown> unknowns(stated.b.size());
  stated.ForEachCone([&](const ConeProgram::Rows& rows, Index first) {
    const auto kind = ConeKindOf(rows.cone);
    if (!kind) return;
    const Index cone = std::ssize(program.cones);
    if (program.cones.emplace_back(Program::Cone{*kind, rows.size}).matrix()) {
      ForEachTriangleRow(
          rows.size, [&](Index row, Index i, Index j, double weight) {
            unknowns[first + row] = {cone, i * rows.size + j, weight};
          });
    } else {
      for (Index i = 0; i < rows.size; ++i) unknowns[first + i] = {cone, i};
    }
  });
  return unknowns;
}

// A row with no constant comes first, since it moves no origin.
std::vector<Index> DefiningRows(const StatedCones& stated) {
  std::vector<Index> defining(stated.cost.size(), -1);
  const Pattern& pattern = stated.a.pattern;
  stated.ForEachCone([&](const ConeProgram::Rows& rows, Index first) {
    for (Index row = first; ConeKindOf(rows.cone) && row < first + rows.count();
         ++row) {
      if (pattern.starts[row + 1] != pattern.starts[row] + 1) continue;
      Index& chosen = defining[pattern.indices[pattern.starts[row]]];
      if (chosen < 0 || (stated.b[chosen] != 0 && stated.b[row] == 0))
        chosen = row;
    }
  });
  return defining;
}

}  // namespace wpmm::solver
