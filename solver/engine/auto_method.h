// The choice between the weak oracle and Newton steps, made as a solve goes. It
// counts operations and not seconds, so that a seed fixes the result.

#ifndef WPMM_SOLVER_ENGINE_AUTO_METHOD_H_
#define WPMM_SOLVER_ENGINE_AUTO_METHOD_H_

#include <memory>

#include "absl/status/statusor.h"
#include "solver/engine/method.h"

namespace wpmm::solver {

// Also serves MethodKind::kNewton, and then fails with the reason if the
// problem has no conic form or its linear system does not fit in memory.
absl::StatusOr<std::unique_ptr<Method>> MakeAutoMethod(Context& context,
                                                       Problem& problem,
                                                       const Options& options);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ENGINE_AUTO_METHOD_H_
