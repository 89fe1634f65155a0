// MakeMultiplierForm: the dual of a cone program, which for P = F'F is
//
//   min b'z + |u|^2 / 2 - constant   subject to   A'z + F'u = -c,
//
// with z in the dual cones. Its multipliers are -x, and u is F x.

#include <utility>

#include "solver/problems/cone_forms.h"
#include "solver/problems/cone_kinds.h"

namespace wpmm::solver {
namespace {

class MultiplierForm final : public ConeDialect {
 public:
  using ConeDialect::ConeDialect;

  Program Formulate(const Sparse& root) override {
    const StatedCones& given = stated();
    root_ = root;
    const Index fits = root.pattern.rows();
    Program program{.fits = fits, .constant = -given.constant};
    std::vector<Unknown> z = AddCones(given, program);
    ScalarList scalars;
    scalars.Add(Sdp::Cone::kFree, fits);
    for (Index k = 0; k < fits; ++k) program.entries.push_back({k, k, 1});
    root.pattern.ForEach([&](Index row, Index j, Index k) {
      program.entries.push_back({fits + j, row, root.values[k]});
    });
    const Pattern& pattern = given.a.pattern;
    given.ForEachCone([&](const ConeProgram::Rows& rows, Index first) {
      for (Index row = first; row < first + rows.count(); ++row) {
        if (given.IsIdle(rows, row)) continue;
        if (z[row].cone < 0) {
          z[row].cell = scalars.Add(
              rows.cone == Sdp::Cone::kZero ? Sdp::Cone::kFree : rows.cone, 1);
          scalar_rows_.push_back(row);
        }
        if (given.b[row] != 0)
          z[row].AddTo(program, Program::kCost, given.b[row]);
        for (Index k = pattern.starts[row]; k < pattern.starts[row + 1]; ++k) {
          z[row].AddTo(program, fits + pattern.indices[k], given.a.values[k]);
        }
      }
    });
    scalars.Into(program);
    program.lower.setZero(fits + given.cost.size());
    program.lower.tail(given.cost.size()) = -given.cost;
    program.upper = program.lower;
    return program;
  }

  void Write(Context& context, Meaning meaning, Answer answer,
             Arrays& arrays) const override {
    Vector z = RowsOf(context, answer.cones);
    z(scalar_rows_) = answer.x.tail(std::ssize(scalar_rows_));
    Store(context, -answer.w.tail(stated().cost.size()), std::move(z),
          meaning == Meaning::kSeparation, arrays);
  }

 private:
  Answer AnswerOf(Context& context, const Vector& x,
                  const Vector& given_z) const override {
    const Vector z =
        given_z.size() > 0 ? given_z : Vector::Zero(stated().b.size());
    const Index fits = root_.pattern.rows();
    Answer answer{.x = Vector(fits + std::ssize(scalar_rows_)),
                  .cones = ConesOf(context, z),
                  .w = Vector::Zero(fits + x.size())};
    SparseTimesVector(context, root_.pattern, root_.values, x,
                      answer.x.head(fits));
    answer.x.tail(std::ssize(scalar_rows_)) = z(scalar_rows_);
    answer.w.tail(x.size()) = -x;
    return answer;
  }

  Sparse root_;
  std::vector<Index> scalar_rows_;
};

}  // namespace

std::unique_ptr<ConeDialect> MakeMultiplierForm(
    std::shared_ptr<const StatedCones> stated) {
  return std::make_unique<MultiplierForm>(std::move(stated));
}

}  // namespace wpmm::solver
