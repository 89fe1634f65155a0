// The pipeline of every problem that is a Program:
//
//   user's arrays <-dialect-> program <-presolve-> program <-> model's arrays

#ifndef WPMM_SOLVER_PROBLEMS_PROGRAM_PROBLEM_H_
#define WPMM_SOLVER_PROBLEMS_PROGRAM_PROBLEM_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "solver/model/problem.h"
#include "solver/presolve/program.h"

namespace wpmm::solver {

// How a family names the parts of a program's answer.
class Dialect {
 public:
  virtual ~Dialect() = default;

  // Fails if the arrays are no warm start for this problem.
  virtual absl::StatusOr<Answer> Read(Context& context,
                                      const Arrays& arrays) const = 0;
  virtual void Write(Context& context, Meaning meaning, Answer answer,
                     Arrays& arrays) const = 0;
  // As Translation::Restate, where the user stated something else than the
  // program.
  virtual std::optional<Measures> Measure(Context& /*context*/,
                                          const Arrays& /*arrays*/) const {
    return std::nullopt;
  }
  virtual bool StatesProgram() const { return true; }
  // Turns the number of a constraint into the user's.
  virtual void Name(Miss& /*miss*/) const {}
  virtual bool WantsDimacsErrors() const { return false; }
};

// The paper's method and CGAL take one matrix and no scalars, as it is stated.
absl::StatusOr<Problem> ProblemOfProgram(Program program,
                                         std::unique_ptr<Dialect> dialect,
                                         const Options& options);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_PROGRAM_PROBLEM_H_
