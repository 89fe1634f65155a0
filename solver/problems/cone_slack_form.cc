// MakeSlackForm: a cone program with its slack as the unknown.

#include <cmath>
#include <utility>

#include "solver/problems/cone_forms.h"
#include "solver/problems/cone_kinds.h"

namespace wpmm::solver {
namespace {

class SlackForm final : public ConeDialect {
 public:
  using ConeDialect::ConeDialect;

  Program Formulate(const Sparse& root) override {
    const StatedCones& given = stated();
    const Pattern& pattern = given.a.pattern;
    defining_ = DefiningRows(given);
    FindResiduals(root);
    Program program;
    const std::vector<Unknown> slacks = AddCones(given, program);

    // x[j] = origins[j] + variables[j].
    std::vector<Unknown> variables(given.cost.size());
    Vector origins = Vector::Zero(given.cost.size());
    std::vector<bool> defines(given.b.size(), false);
    ScalarList scalars;
    for (Index j = 0; j < origins.size(); ++j) {
      if (const Index row = defining_[j]; row >= 0) {
        defines[row] = true;
        variables[j] = slacks[row];
        variables[j].weight /= -Coefficient(row, j);
        origins[j] = given.b[row] / Coefficient(row, j);
      } else if (residual_rows_[j] >= 0) {
        defines[residual_rows_[j]] = true;
      } else {
        variables[j].cell = scalars.Add(Sdp::Cone::kFree, 1);
        free_.push_back(j);
      }
    }
    scalars.Into(program);

    std::vector<double> lower, upper, terms;
    const auto add_row = [&](const Sparse& matrix, Index row, double scale,
                             double side, bool equality) {
      terms.push_back(0);
      for (Index k = matrix.pattern.starts[row];
           k < matrix.pattern.starts[row + 1]; ++k) {
        const Index j = matrix.pattern.indices[k];
        if (residual_rows_[j] >= 0) continue;
        variables[j].AddTo(program, std::ssize(upper),
                           scale * matrix.values[k]);
        side -= matrix.values[k] * origins[j];
        terms.back() += std::abs(scale * matrix.values[k] * origins[j]);
      }
      upper.push_back(scale * side);
      lower.push_back(equality ? upper.back() : -kInfinity);
    };
    for (Index row = 0; row < root.pattern.rows(); ++row) {
      const Index k = root.pattern.starts[row];
      const Index j = root.pattern.indices[k];
      if (const Index own = residual_rows_[j]; own >= 0) {
        add_row(given.a, own, root.values[k] / Coefficient(own, j),
                given.b[own], true);
      } else {
        add_row(root, row, 1, 0, true);
      }
    }
    program.fits = fits_ = std::ssize(upper);
    given.ForEachCone([&](const ConeProgram::Rows& rows, Index first) {
      for (Index row = first; row < first + rows.count(); ++row) {
        if (defines[row] || given.IsIdle(rows, row)) continue;
        if (slacks[row].cone >= 0)
          slacks[row].AddTo(program, std::ssize(upper), 1);
        add_row(given.a, row, 1, given.b[row],
                rows.cone != Sdp::Cone::kNonnegative);
        constraints_.push_back(row);
      }
    });
    program.lower = Eigen::Map<Vector>(lower.data(), std::ssize(lower));
    program.upper = Eigen::Map<Vector>(upper.data(), std::ssize(upper));
    program.side_terms = Eigen::Map<Vector>(terms.data(), std::ssize(terms));
    for (Index j = 0; j < pattern.columns; ++j) {
      if (given.cost[j] != 0)
        variables[j].AddTo(program, Program::kCost, given.cost[j]);
    }
    program.constant = given.constant + given.cost.dot(origins);
    return program;
  }

  void Write(Context& context, Meaning meaning, Answer answer,
             Arrays& arrays) const override {
    const StatedCones& given = stated();
    const bool ray = meaning == Meaning::kRay;
    Vector x = Vector::Zero(given.cost.size());
    x(free_) = answer.x;
    const Vector slack = RowsOf(context, answer.cones);
    for (Index j = 0; j < x.size(); ++j) {
      const Index row = defining_[j];
      if (row >= 0)
        x[j] = ((ray ? 0 : given.b[row]) - slack[row]) / Coefficient(row, j);
    }
    const Vector rest = Slack(context, x, ray);
    for (Index j = 0; j < x.size(); ++j) {
      const Index row = residual_rows_[j];
      if (row >= 0 && !ray) x[j] = rest[row] / Coefficient(row, j);
    }

    // The multipliers of the rows that define variables make the gradient zero.
    Vector z = Vector::Zero(given.b.size());
    z(constraints_) = answer.w.tail(std::ssize(constraints_));
    Vector gradient = Vector::Zero(x.size());
    if (meaning == Meaning::kPoint) {
      gradient = given.cost;
      SparseTimesVector(context, given.quadratic.pattern,
                        given.quadratic.values, x, gradient, 1);
    }
    const auto cancel = [&](const std::vector<Index>& rows) {
      for (Index j = 0; j < x.size(); ++j) {
        if (rows[j] >= 0) z[rows[j]] = -gradient[j] / Coefficient(rows[j], j);
      }
    };
    cancel(residual_rows_);
    given.a.pattern.ForEach([&](Index row, Index j, Index k) {
      gradient[j] += given.a.values[k] * z[row];
    });
    cancel(defining_);
    Store(context, std::move(x), std::move(z), ray, arrays);
  }

 private:
  double Coefficient(Index row, Index j) const {
    return stated().a.values[stated().a.pattern.Find(row, j)];
  }

  // A variable that is only squared, and set by one equality, is the residual
  // of a fit. Modelling languages write sums of squares so.
  void FindResiduals(const Sparse& root) {
    const StatedCones& given = stated();
    std::vector<Index> uses(given.cost.size(), 0);
    for (const int32_t j : given.a.pattern.indices) ++uses[j];
    const Pattern& squares = given.quadratic.pattern;
    residual_rows_.assign(given.cost.size(), -1);
    if (root.pattern.rows() == 0) return;
    given.ForEachCone([&](const ConeProgram::Rows& rows, Index first) {
      for (Index row = first;
           rows.cone == Sdp::Cone::kZero && row < first + rows.size; ++row) {
        const Index begin = given.a.pattern.starts[row];
        const Index end = given.a.pattern.starts[row + 1];
        for (Index k = begin; k < end && end > begin + 1; ++k) {
          const Index j = given.a.pattern.indices[k];
          if (uses[j] > 1 || given.cost[j] != 0 ||
              squares.starts[j + 1] != squares.starts[j] + 1)
            continue;
          residual_rows_[j] = row;
          break;
        }
      }
    });
  }

  Answer AnswerOf(Context& context, const Vector& x,
                  const Vector& z) const override {
    Answer answer{.x = x(free_),
                  .cones = ConesOf(context, Slack(context, x, false))};
    if (z.size() == 0) return answer;
    answer.w.setZero(fits_ + std::ssize(constraints_));
    answer.w.tail(std::ssize(constraints_)) = z(constraints_);
    return answer;
  }

  std::vector<Index> defining_, residual_rows_;  // For each variable, or -1.
  std::vector<Index> free_;                      // The other variables.
  std::vector<Index> constraints_;               // The rows that stay rows.
  Index fits_ = 0;
};

}  // namespace

std::unique_ptr<ConeDialect> MakeSlackForm(
    std::shared_ptr<const StatedCones> stated) {
  return std::make_unique<SlackForm>(std::move(stated));
}

}  // namespace wpmm::solver
