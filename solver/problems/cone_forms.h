// The two ways to make a Program of a cone program.

#ifndef WPMM_SOLVER_PROBLEMS_CONE_FORMS_H_
#define WPMM_SOLVER_PROBLEMS_CONE_FORMS_H_

#include <memory>

#include "solver/problems/program_problem.h"
#include "solver/problems/stated_cones.h"

namespace wpmm::solver {

// What both dialects share: the user's arrays are `x`, `slack` and `dual`.
class ConeDialect : public Dialect {
 public:
  explicit ConeDialect(std::shared_ptr<const StatedCones> stated)
      : stated_(std::move(stated)) {}

  // `root` is F, with F'F = P.
  virtual Program Formulate(const Sparse& root) = 0;

  absl::StatusOr<Answer> Read(Context& context,
                              const Arrays& arrays) const final;
  std::optional<Measures> Measure(Context& context,
                                  const Arrays& arrays) const final {
    return stated_->Measure(context, arrays.at("x").values);
  }
  bool StatesProgram() const final { return false; }

 protected:
  const StatedCones& stated() const { return *stated_; }

  // `z` is empty if the warm start has none.
  virtual Answer AnswerOf(Context& context, const Vector& x,
                          const Vector& z) const = 0;
  // b - A x, or -A x along a ray.
  Vector Slack(Context& context, const Vector& x, bool ray) const;
  void Store(Context& context, Vector x, Vector z, bool ray,
             Arrays& arrays) const;
  // Between a vector on all rows and the cones of an Answer.
  std::vector<Factors> ConesOf(Context& context, const Vector& rows) const;
  Vector RowsOf(Context& context, const std::vector<Factors>& cones) const;

 private:
  std::shared_ptr<const StatedCones> stated_;
};

// Where a row of a cone, or a variable, is among a Program's unknowns: `weight`
// times that cell of that cone, or of the scalars if `cone` is -1.
struct Unknown {
  void AddTo(Program& program, Index row, double value) const {
    (cone < 0 ? program.entries : program.cones[cone].data.entries)
        .push_back({row, cell, weight * value});
  }

  Index cone = -1;
  Index cell = -1;
  double weight = 1;
};

// Adds the cones to the program, and returns the unknown of each row that is in
// one. The others have no cell.
std::vector<Unknown> AddCones(const StatedCones& stated, Program& program);

// The unknowns are x and the slack. A row of a cone that holds one variable
// defines it, and so is no constraint.
std::unique_ptr<ConeDialect> MakeSlackForm(
    std::shared_ptr<const StatedCones> stated);
// The dual problem, with a constraint for each variable. It suits matrix
// inequalities in few variables.
std::unique_ptr<ConeDialect> MakeMultiplierForm(
    std::shared_ptr<const StatedCones> stated);

// For each variable, the row of a cone that defines it, or -1.
std::vector<Index> DefiningRows(const StatedCones& stated);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_CONE_FORMS_H_
