#include "solver/problems/cone_program.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "solver/linalg/square_root.h"
#include "solver/problems/cone_forms.h"
#include "solver/problems/cone_kinds.h"

namespace wpmm::solver {
namespace {

absl::Status CheckConeProgram(const ConeProgram& program) {
  const Index n = program.cost.size();
  const auto within = [&](const std::vector<Triplet>& entries, Index rows) {
    return std::ranges::all_of(entries, [&](const Triplet& entry) {
      return entry.row >= 0 && entry.row < rows && entry.column >= 0 &&
             entry.column < n;
    });
  };
  Index rows = 0;
  bool fits = n > 0;
  for (const ConeProgram::Rows& cone : program.cones) {
    fits &= cone.size >= (cone.cone == Sdp::Cone::kRotatedSecondOrder ? 2 : 1);
    rows += cone.count();
  }
  if (fits && rows == program.rhs.size() && within(program.matrix, rows) &&
      within(program.quadratic, n)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "the cost, the matrices, the sides and the cones do not fit together");
}

// Entries of one cell add up, and may cancel.
Sparse WithoutZeros(Index rows, Index columns, std::vector<Triplet> entries) {
  Sparse summed = Sparse::FromTriplets(rows, columns, entries);
  if ((summed.values.array() != 0).all()) return summed;
  entries.clear();
  summed.pattern.ForEach([&](Index i, Index j, Index k) {
    if (summed.values[k] != 0) entries.push_back({i, j, summed.values[k]});
  });
  return Sparse::FromTriplets(rows, columns, entries);
}

StatedCones State(ConeProgram program) {
  const double sign = program.maximize ? -1 : 1;
  const Index n = program.cost.size();
  std::vector<Triplet> both;
  for (const auto& [i, j, value] : program.quadratic) {
    both.push_back({i, j, sign * value});
    if (i != j) both.push_back({j, i, sign * value});
  }
  return {.cost = sign * program.cost,
          .quadratic = WithoutZeros(n, n, std::move(both)),
          .constant = sign * program.constant,
          .a = WithoutZeros(program.rhs.size(), n, std::move(program.matrix)),
          .b = std::move(program.rhs),
          .cones = std::move(program.cones)};
}

// Only the cones' own rows tip the scale: a linear program's dual has no gain
// to offer that its lowering to Newton steps does not have.
bool PrefersMultipliers(const StatedCones& stated) {
  const std::vector<Index> defining = DefiningRows(stated);
  Index in_cones =
      -std::ranges::count_if(defining, [](Index row) { return row >= 0; });
  Index others = 0;
  const std::vector<int64_t>& starts = stated.a.pattern.starts;
  stated.ForEachCone([&](const ConeProgram::Rows& rows, Index first) {
    if (ConeKindOf(rows.cone)) {
      in_cones += rows.count();
      return;
    }
    for (Index row = first; row < first + rows.size; ++row) {
      others += !stated.IsIdle(rows, row) && starts[row + 1] > starts[row] + 1
                    ? 1
                    : 0;
    }
  });
  return in_cones > 0 && in_cones + others > stated.cost.size();
}

absl::StatusOr<Problem> ProblemOfStated(
    std::shared_ptr<const StatedCones> stated, double sign,
    const Options& options) {
  const std::optional<Sparse> root = SquareRoot(stated->quadratic);
  if (!root) {
    return absl::InvalidArgumentError(
        sign > 0 ? "problem.cone.quadratic is not positive semidefinite, so "
                   "the minimum is not convex"
                 : "problem.cone.quadratic is not negative semidefinite, so "
                   "the maximum is not concave");
  }
  const bool mirrored = PrefersMultipliers(*stated);
  std::unique_ptr<ConeDialect> dialect =
      (mirrored ? MakeMultiplierForm : MakeSlackForm)(stated);
  Program program = dialect->Formulate(*root);
  absl::StatusOr<Problem> problem =
      ProblemOfProgram(std::move(program), std::move(dialect), options);
  if (!problem.ok()) return problem;
  problem->objective_scale = mirrored ? -sign : sign;
  if (!mirrored) return problem;
  problem->mirror_is_flat = stated->cost.isZero(0) && root->pattern.rows() == 0;
  problem->mirror = [stated = std::move(stated), sign, options] {
    auto flat = std::make_shared<StatedCones>(*stated);
    flat->cost.setZero();
    flat->quadratic =
        Sparse::FromTriplets(flat->cost.size(), flat->cost.size(), {});
    return ProblemOfStated(std::move(flat), sign, options);
  };
  return problem;
}

}  // namespace

absl::StatusOr<Problem> ConicProgram(ConeProgram program,
                                     const Options& options) {
  if (absl::Status status = CheckConeProgram(program); !status.ok())
    return status;
  const double sign = program.maximize ? -1 : 1;
  return ProblemOfStated(
      std::make_shared<StatedCones>(State(std::move(program))), sign, options);
}

}  // namespace wpmm::solver
