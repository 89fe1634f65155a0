#include "solver/linalg/simplex.h"

namespace wpmm::solver {

// Michelot's method: the mean excess of any superset of the survivors is a
// lower bound, so values at or below it can go.
double SimplexThreshold(Vector values, double total) {
  Index count = values.size();
  double threshold = (values.sum() - total) / Real(count);
  while (true) {
    Index kept = 0;
    for (Index i = 0; i < count; ++i) {
      const double value = values[i];
      values[kept] = value;
      kept += static_cast<Index>(value > threshold);
    }
    if (kept == count || kept == 0) return threshold;
    count = kept;
    threshold = (values.head(count).sum() - total) / Real(count);
  }
}

Vector ProjectOntoSimplex(VectorIn values, double total) {
  const Vector shifted = values.array() - values.maxCoeff();
  return (shifted.array() - SimplexThreshold(shifted, total)).max(0);
}

}  // namespace wpmm::solver
