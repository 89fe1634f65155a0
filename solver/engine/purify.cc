#include "solver/engine/purify.h"

#include <cmath>

namespace wpmm::solver {

std::optional<Point> Purify(Context& context, const Model& model,
                            const Point& point,
                            absl::FunctionRef<bool(const Point&)> accept) {
  Block& block = *model.block;
  if (block.oracle() != nullptr && !block.oracle()->IsExact()) return {};
  Vector gradient;
  SmoothGradient(context, model, point.view, gradient);
  AddAdjoints(context, model, MultipliersOf(point), gradient);
  // Each cell or its gradient is near zero, and this step weighs them alike.
  const double even = point.view.norm() / gradient.norm();
  if (!std::isfinite(even) || even == 0) return {};
  block.Aim(context, gradient);
  Point pure = point;
  for (const double share : {1e-2, 1e-5}) {
    pure.value =
        block.Propose(context, point.view, gradient, share * even, pure.view)
            .value;
    RenewImages(context, model, pure);
    if (accept(pure)) return pure;
  }
  return {};
}

}  // namespace wpmm::solver
