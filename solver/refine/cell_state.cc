#include "solver/refine/cell_state.h"

#include <algorithm>
#include <cmath>

#include "solver/linalg/dense.h"

namespace wpmm::solver {
namespace {

// A free diagonal cell starts at this share of the edges' mean side.
constexpr double kFirstSquareShare = 0.1;

void RestoreRadii(const CellProgram& program, Matrix& v) {
  for (const CellProgram::Cell& cell : program.diagonal) {
    if (cell.lower == cell.upper)
      v.row(cell.row) *= std::sqrt(cell.lower) / v.row(cell.row).norm();
  }
}

// Raises the price of the trace until each row's weight outweighs its `pulls`.
// Returns the value of a constant diagonal.
double PriceTrace(const CellProgram& program, const Vector& pulls,
                  CellState& state) {
  const double falling = program.prices.cwiseMin(0).sum();
  double shares = 0;
  for (const CellProgram::Cell& cell : program.diagonal) {
    const double share = cell.coefficient / program.trace;
    shares += share;
    state.trace_price = std::max(
        state.trace_price, (pulls[cell.row] - falling - cell.cost) / share);
  }
  for (const CellProgram::Cell& cell : program.diagonal) {
    state.weights[cell.row] =
        cell.cost + state.trace_price * cell.coefficient / program.trace;
  }
  return 1 / shares;
}

}  // namespace

CellState CellState::Cold(Context& context, const CellProgram& program,
                          Index width) {
  const Index n = std::ssize(program.diagonal);
  Vector pulls = Vector::Zero(n);
  double sides = 0;
  for (const CellProgram::Cell& edge : program.edges) {
    pulls[edge.row] += std::abs(edge.cost);
    pulls[edge.column] += std::abs(edge.cost);
    sides += std::abs(std::clamp(0.0, edge.lower, edge.upper));
  }
  CellState state{.v = context.Uniform(n, width).rowwise().normalized(),
                  .multipliers = Vector::Zero(std::ssize(program.edges)),
                  .weights = pulls,
                  .kernel_multipliers = Matrix::Zero(
                      program.vectors.cols() - program.prices.size(), width)};
  if (program.trace_constraint >= 0) {
    state.v *= std::sqrt(PriceTrace(program, pulls, state));
    return state;
  }
  const double square =
      kFirstSquareShare * Ratio(sides, Real(std::ssize(program.edges)));
  for (const CellProgram::Cell& cell : program.diagonal) {
    const bool free = cell.constraint < 0;
    state.v.row(cell.row) *= std::sqrt(free ? square : cell.lower);
    if (free) state.weights[cell.row] = cell.cost;
  }
  return state;
}

void CellState::Resume(const CellProgram& program, const Matrix& factor,
                       double noise, VectorIn w) {
  v *= noise;
  v.leftCols(factor.cols()) += factor;
  RestoreRadii(program, v);
  if (w.isZero(0)) return;
  for (Index e = 0; e < multipliers.size(); ++e) {
    const CellProgram::Cell& edge = program.edges[e];
    if (edge.constraint >= 0)
      multipliers[e] = w[edge.constraint] * edge.coefficient / 2;
  }
  for (const CellProgram::Cell& cell : program.diagonal) {
    if (cell.constraint >= 0)
      weights[cell.row] = cell.cost + w[cell.constraint] * cell.coefficient;
  }
  for (const auto& [constraint, row, value] : program.summed_diagonal)
    weights[row] += w[constraint] * value;
  if (program.trace_constraint >= 0)
    trace_price = w[program.trace_constraint] * program.trace;
}

void CellState::Widen(Context& context, const CellProgram& program,
                      Index width) {
  // A uniform number's mean square is a third.
  const Vector loudness = std::sqrt(3 / Real(v.cols())) * v.rowwise().norm();
  const double shrink = std::sqrt(Real(v.cols()) / Real(width));
  v = shrink * SideBySide(context, v,
                          loudness.asDiagonal() *
                              context.Uniform(v.rows(), width - v.cols()));
  RestoreRadii(program, v);
  kernel_multipliers.conservativeResizeLike(
      Matrix::Zero(kernel_multipliers.rows(), width));
}

void CellState::WriteMultipliers(const CellProgram& program,
                                 VectorOut w) const {
  for (Index e = 0; e < multipliers.size(); ++e) {
    const CellProgram::Cell& edge = program.edges[e];
    if (edge.constraint >= 0)
      w[edge.constraint] = 2 * multipliers[e] / edge.coefficient;
  }
  for (const CellProgram::Cell& cell : program.diagonal) {
    if (cell.constraint >= 0)
      w[cell.constraint] = (weights[cell.row] - cell.cost) / cell.coefficient;
  }
  for (const auto& [constraint, row, value] : program.summed_diagonal) {
    const CellProgram::Cell& cell = program.diagonal[row];
    w[cell.constraint] -= w[constraint] * value / cell.coefficient;
  }
}

}  // namespace wpmm::solver
