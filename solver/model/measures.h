// The figures of a point that its status rests on.

#ifndef WPMM_SOLVER_MODEL_MEASURES_H_
#define WPMM_SOLVER_MODEL_MEASURES_H_

#include <algorithm>
#include <cmath>

#include "absl/functional/function_ref.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// A constraint, and by what share of its own size the point misses it.
struct Miss {
  double share = 0;
  Index term = -1;  // -1 where there is only one.
  Index row = -1;   // -1 for a set as a whole; for a cone, its first row.
};

// Objectives are in the engine's units: a minimum, before `objective_scale`.
struct Measures {
  // f(x) + Rx(x) + the penalties at A_i x.
  double objective = 0;
  // The constraints' misses taken together, relative to their sizes; or a tenth
  // of the worst single one, if that is more.
  double infeasibility = 0;
  Miss worst;
  // About what the infeasibility is worth in objective: <w, A x - nearest>.
  double slack = 0;
  // The sizes of the terms that may cancel in the objective; and, for its sums
  // of squares, their value at x = 0.
  double terms = 0;
  double squares = 0;
  bool flat = false;  // Whether the objective is a constant.
  // Whether these are of a point that a translation has moved onto the
  // constraints, so that the model's own misses no longer count.
  bool repaired = false;
};

// Pools the misses of some rows.
class RowTally {
 public:
  RowTally() = default;
  // From the sums that Add would have made.
  RowTally(Miss worst, double misses, double sizes)
      : worst_(worst), misses_(misses), sizes_(sizes) {}

  // `length` is that of the row's coefficients, in any one norm. `miss.share`
  // comes as the amount missed.
  void Add(Miss miss, double size, double length) {
    size = std::max(size, miss.share);
    const double scale = length > 0 ? 1 / length : 0;
    misses_ += (scale * miss.share) * (scale * miss.share);
    sizes_ += (scale * size) * (scale * size);
    if (miss.share <= worst_.share * size) return;
    miss.share /= size;
    worst_ = miss;
  }
  void Into(Measures& measures) const;

 private:
  Miss worst_;
  double misses_ = 0;
  double sizes_ = 0;
};

// A row whose side is zero has no size once its terms vanish too. It then takes
// this share of its size in the equilibrated problem.
inline constexpr double kVanishingShare = 1e-2;
// A side this far below the equilibrated size is the rounding of a zero.
inline constexpr double kZeroSide = 1e-12;

// A bound this many times its variable's size is as good as infinite.
inline constexpr double kFarSide = 1e3;

// The size of a row, whose nearest side is `side`. kernels::AddMisses has the
// same rule in vector form.
inline double RowSize(double side, double terms, double equilibrated) {
  const bool zero = std::abs(side) <= kZeroSide * equilibrated;
  return std::max(
      {terms, std::abs(side), zero ? kVanishingShare * equilibrated : 0.0});
}

// Counts a row of the problem as stated, with `miss.share` as the amount
// missed. `equilibrated` is called only if the row's own size may be too small.
void TallyStatedRow(Miss miss, double side, double terms,
                    absl::FunctionRef<double()> equilibrated,
                    Measures& measures);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_MODEL_MEASURES_H_
