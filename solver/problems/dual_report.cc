#include "solver/problems/dual_report.h"

#include <algorithm>
#include <cmath>

#include "solver/linalg/decompositions.h"

namespace wpmm::solver {
namespace {

double LargestCost(const Program& program) {
  double largest = 0;
  const auto see = [&](Index row, double value) {
    if (row == Program::kCost) largest = std::max(largest, std::abs(value));
  };
  for (const Triplet& entry : program.entries) see(entry.row, entry.value);
  for (const Program::Cone& cone : program.cones) {
    for (const auto& [row, cell, value] : cone.data.entries) {
      see(row,
          cone.matrix() && cell % (cone.size + 1) != 0 ? value / 2 : value);
    }
    for (const auto& [row, weight, vector] : cone.data.outer_products) {
      see(row, weight * vector.cwiseAbs2().maxCoeff());
    }
  }
  return largest;
}

// No finite multiplier makes the slack semidefinite off the face. By the Schur
// complement, these bring it within `margin`.
void SetFaceMultipliers(Context& context, const Face& face, const Vector& slack,
                        double margin, Vector& w) {
  const PsdBlock& block = *face.block.psd;
  const Matrix& basis = block.kernel();
  SymmetricGradient z(block.layout(), {});
  z.Set(context, slack.segment(face.block.offset, block.view_size()));
  const double coupling = z.Times(context, basis).norm();
  Matrix stiffness = Matrix::Zero(basis.cols(), basis.cols());
  for (const OuterProduct& part : face.kernel) {
    const Vector within = basis.transpose() * part.vector;
    stiffness += std::abs(part.weight) * within * within.transpose();
  }
  const double size =
      (coupling + coupling * coupling / margin) /
      SymmetricEigen(context, stiffness, Wanted::kValues).values().minCoeff();
  for (const OuterProduct& part : face.kernel) {
    w[part.row] =
        std::copysign(std::max(size, std::abs(w[part.row])), part.weight);
  }
}

}  // namespace

DualReport::DualReport(const Program& program, double tolerance,
                       bool dimacs_errors)
    : tolerance_(tolerance),
      dimacs_errors_(dimacs_errors),
      largest_cost_(LargestCost(program)),
      model_cost_(largest_cost_) {
  for (Index i = 0; i < program.rows(); ++i) {
    const double side =
        std::isfinite(program.upper[i]) ? program.upper[i] : program.lower[i];
    if (std::isfinite(side))
      largest_side_ = std::max(largest_side_, std::abs(side));
  }
}

void DualReport::SetScales(const Program& program, const Scales& scales) {
  model_cost_ = LargestCost(program);
  row_scales_ = scales.lines.tail(program.rows() - program.fits);
  least_scale_ = scales.groups.minCoeff();
}

void DualReport::Complete(Context& context, const Problem& problem,
                          const Point& point, Solution& solution) const {
  Vector& w = solution.arrays["dual"].values;
  for (const Term& term : problem.terms) term.oracle->ProjectDual(context, w);
  if (!dimacs_errors_ && faces_.empty()) return;
  Vector slack = Vector::Zero(point.view.size());
  if (solution.status != SolveStatus::kInfeasible) {
    SmoothGradient(context, problem, point.view, slack);
  }
  double residual = 0;
  double dual_objective = problem.constant;
  double slackness = 0;  // Of the inequalities.
  for (const Term& term : problem.terms) {
    term.map->AddAdjoint(context, w, slack);
    Vector miss(w.size());
    term.oracle->Project(context, point.terms[0].image, miss);
    const double support = term.oracle->ConjugateAt(context, w).value;
    slackness += support - w.dot(miss);
    miss -= point.terms[0].image;
    if (row_scales_.size() > 0) miss.array() /= row_scales_.array();
    residual = miss.norm();
    dual_objective -= support;
  }
  const double fine = 1e-2 * tolerance_ * std::max(model_cost_, kEpsilon);
  for (const Face& face : faces_)
    SetFaceMultipliers(context, face, slack, fine, w);
  if (!dimacs_errors_) return;

  double violation = faces_.empty() ? 0 : fine;
  const bool proved = solution.status == SolveStatus::kOptimal;
  if (!proved || problem.block->oracle() != nullptr ||
      problem.block->HasOpenCells()) {
    const ConjugateBound cone =
        problem.block->ConjugateAt(context, -slack, {.violation = fine});
    violation +=
        std::min(cone.proved.violation,
                 std::max(cone.estimated.violation, proved ? 0 : fine));
    if (problem.block->HasOpenCells()) dual_objective -= cone.proved.value;
  }
  const double size =
      1 + std::abs(solution.objective) + std::abs(dual_objective);
  // X is semidefinite and Z is the slack by construction. Where presolve has
  // scaled X, the fourth is an upper bound.
  solution.dimacs_errors = {residual / (1 + largest_side_),
                            0,
                            0,
                            violation / least_scale_ / (1 + largest_cost_),
                            (solution.objective - dual_objective) / size,
                            (slack.dot(point.view) + slackness) / size};
}

}  // namespace wpmm::solver
