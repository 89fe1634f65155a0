#include "solver/engine/method.h"

#include <algorithm>

#include "solver/engine/auto_method.h"
#include "solver/engine/cgal_method.h"
#include "solver/engine/paper_method.h"

namespace wpmm::solver {

absl::StatusOr<std::unique_ptr<Method>> MakeMethod(Context& context,
                                                   Problem& problem,
                                                   const Options& options) {
  if (!IsLiteral(options)) return MakeAutoMethod(context, problem, options);
  if (problem.block->oracle() == nullptr) {
    return absl::InvalidArgumentError(
        "the paper's method and CGAL need a single dense block");
  }
  if (options.method == MethodKind::kPaper) {
    return std::make_unique<PaperMethod>(context, problem, options.paper);
  }
  const auto is_set = [](const Term& term) { return term.oracle->IsSet(); };
  if (problem.block->kind() != Oracle::Kind::kBoundedSet ||
      !std::ranges::all_of(problem.terms, is_set)) {
    return absl::InvalidArgumentError(
        "CGAL needs a bounded set on x, and no penalties");
  }
  return std::make_unique<CgalMethod>(context, problem, options.cgal);
}

}  // namespace wpmm::solver
