#include "solver/judge/stated_program.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/linalg/dense.h"
#include "solver/linalg/quantile.h"

namespace wpmm::solver {
namespace {

// Each row's value and the sizes of its terms, after those of the cost.
struct RowValues {
  void Add(Index row, double coefficient, double value, double size) {
    sums[row + 1] += static_cast<long double>(coefficient) * value;
    terms[row + 1] += std::abs(coefficient) *
                      (row == Program::kCost ? std::abs(value) : size);
  }

  std::vector<long double> sums;
  Vector terms;
};

void AddMatrix(Context& context, const Program::Cone& cone, const Factors& x,
               RowValues& values) {
  const Index n = cone.size;
  const Matrix v = ScaleColumns(context, x.u, x.s.cwiseSqrt());
  const Vector roots = v.rowwise().norm();
  Matrix dense;
  if (16 * std::ssize(cone.data.entries) > n * n)
    dense = Gram(context, v, Transpose::kRight);
  for (const auto& [row, cell, coefficient] : cone.data.entries) {
    const Index i = cell / n;
    const Index j = cell % n;
    values.Add(row, coefficient,
               dense.size() > 0 ? dense(i, j) : v.row(i).dot(v.row(j)),
               roots[i] * roots[j]);
  }
  Vector along(v.cols());
  for (const auto& [row, weight, vector] : cone.data.outer_products) {
    MultiplyVector(context, v, vector, Transpose::kLeft, along);
    values.Add(row, weight, along.squaredNorm(),
               std::max(along.squaredNorm(),
                        vector.cwiseProduct(roots).squaredNorm()));
  }
}

}  // namespace

double EquilibratedSizes::Of(Index row, const Vector& forced,
                             absl::FunctionRef<Vector()> scales) {
  if (sizes_.size() == 0) {
    const Vector each = scales();
    const double typical = QuantileOfSizes(each.cwiseProduct(forced), 0.5);
    sizes_ = (typical > 0 ? typical : 1) * each.cwiseInverse();
  }
  return sizes_[row];
}

StatedProgram::StatedProgram(Program program)
    : program_(std::move(program)),
      forced_(NearestToZero(program_.lower, program_.upper)) {}

Measures StatedProgram::Measure(Context& context, const Answer& answer) const {
  const Index rows = program_.rows();
  RowValues values{std::vector<long double>(rows + 1, 0),
                   Vector::Zero(rows + 1)};
  const auto add_vector = [&](const std::vector<Triplet>& entries,
                              const Vector& x) {
    for (const auto& [row, j, coefficient] : entries) {
      values.Add(row, coefficient, x[j], std::abs(x[j]));
    }
  };
  add_vector(program_.entries, answer.x);
  for (size_t k = 0; k < program_.cones.size(); ++k) {
    const Program::Cone& cone = program_.cones[k];
    if (cone.matrix()) {
      AddMatrix(context, cone, answer.cones[k], values);
    } else {
      add_vector(cone.data.entries, answer.cones[k].s);
    }
  }

  Measures measures{
      .objective = static_cast<double>(values.sums[0] + program_.constant),
      .terms = values.terms[0] + std::abs(program_.constant),
      .squares = program_.lower.head(program_.fits).squaredNorm() / 2};
  for (Index row = 0; row < rows; ++row) {
    const long double value = values.sums[row + 1];
    const double side = std::clamp(static_cast<double>(value),
                                   program_.lower[row], program_.upper[row]);
    const auto miss = static_cast<double>(std::abs(value - side));
    if (row < program_.fits) {
      measures.objective += miss * miss / 2;
      continue;
    }
    TallyStatedRow(
        {miss, -1, row - program_.fits}, side, values.terms[row + 1],
        [&] {
          return equilibrated_.Of(row, forced_, [&] {
            return program_.Equilibrate(context).lines;
          });
        },
        measures);
  }
  return measures;
}

}  // namespace wpmm::solver
