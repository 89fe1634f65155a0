// Tells the caller of a solve what is going on, in the user's units.

#ifndef WPMM_SOLVER_ENGINE_REPORTER_H_
#define WPMM_SOLVER_ENGINE_REPORTER_H_

#include "solver/engine/answer.h"
#include "solver/engine/solve.h"

namespace wpmm::solver {

class Reporter {
 public:
  // Watches `context` for as long as it lives.
  Reporter(Context& context, const Problem& problem, const Controls& controls);
  ~Reporter() { context_.Watch(nullptr); }
  Reporter(const Reporter&) = delete;
  Reporter& operator=(const Reporter&) = delete;

  double Seconds() const { return controls_.seconds_done + context_.Seconds(); }

  // `measures` and `bound` are on the model; `last` is set if the solve is
  // over.
  void Report(int iteration, Method& method, const Measures& measures,
              double bound, const std::optional<Finding>& last);

 private:
  Context& context_;
  const Problem& problem_;
  const Controls& controls_;
  Activity activity_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_REPORTER_H_
