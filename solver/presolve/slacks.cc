// AbsorbSlacks: SDPA's and SeDuMi's formats have no inequalities, so their
// files spell each as an equality with a scalar of its own.

#include <algorithm>
#include <iterator>
#include <utility>

#include "solver/presolve/presolve.h"

namespace wpmm::solver {
namespace {

class AbsorbedSlacks final : public Step {
 public:
  // `slacks` has the one entry of each scalar.
  AbsorbedSlacks(const Program& program, std::vector<Triplet> slacks,
                 const std::vector<bool>& loosened)
      : slacks_(std::move(slacks)), sides_(program.lower) {
    const auto is_loosened = [&](const auto& part) {
      return part.row != Program::kCost && loosened[part.row];
    };
    const CellMap& data = program.cones[0].data;
    std::ranges::copy_if(data.entries, std::back_inserter(rows_.entries),
                         is_loosened);
    std::ranges::copy_if(data.outer_products,
                         std::back_inserter(rows_.outer_products), is_loosened);
  }

  void Apply(Answer& answer) const override { answer.x.resize(0); }

  void Undo(Context& /*context*/, Meaning meaning,
            Answer& answer) const override {
    const Factors& x = answer.cones[0];
    const Matrix v = x.u * x.s.cwiseSqrt().asDiagonal();
    Vector left = sides_;
    if (meaning == Meaning::kRay) left.setZero();
    for (const auto& [row, cell, value] : rows_.entries)
      left[row] -= value * v.row(cell / v.rows()).dot(v.row(cell % v.rows()));
    for (const auto& [row, weight, vector] : rows_.outer_products)
      left[row] -= weight * (v.transpose() * vector).squaredNorm();
    answer.x.resize(std::ssize(slacks_));
    for (const auto& [row, j, value] : slacks_)
      answer.x[j] = std::max(0.0, left[row] / value);
  }

 private:
  std::vector<Triplet> slacks_;
  Vector sides_;
  CellMap rows_;  // The matrix's part of the slacks' rows.
};

}  // namespace

std::unique_ptr<Step> AbsorbSlacks(Program& program) {
  if (program.cones.size() != 1 || !program.cones[0].matrix() ||
      program.scalars() == 0 ||
      std::ssize(program.entries) != program.scalars()) {
    return nullptr;
  }
  const std::vector<Index> counts = program.ConeCounts();
  std::vector<bool> loosened(program.rows(), false);
  std::vector<bool> seen(program.scalars(), false);
  for (const auto& [row, j, value] : program.entries) {
    if (row < program.fits || counts[row] == 0 || loosened[row] || seen[j] ||
        value == 0 || program.lower[row] != program.upper[row] ||
        program.least[j] != 0 || program.most[j] != kInfinity) {
      return nullptr;
    }
    loosened[row] = seen[j] = true;
  }
  auto step =
      std::make_unique<AbsorbedSlacks>(program, program.entries, loosened);
  for (const auto& [row, j, value] : std::exchange(program.entries, {})) {
    (value > 0 ? program.lower : program.upper)[row] =
        value > 0 ? -kInfinity : kInfinity;
  }
  program.least = program.most = Vector();
  return step;
}

}  // namespace wpmm::solver
