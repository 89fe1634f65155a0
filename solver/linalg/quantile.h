// A typical value that outliers do not move.

#ifndef WPMM_SOLVER_LINALG_QUANTILE_H_
#define WPMM_SOLVER_LINALG_QUANTILE_H_

#include <algorithm>
#include <vector>

#include "solver/linalg/types.h"

namespace wpmm::solver {

// The value with that share of the others below it, or fewer; 0 if there is
// none.
inline double Quantile(std::vector<double> values, double share) {
  if (values.empty()) return 0;
  const auto at =
      values.begin() + static_cast<Index>(share * Real(std::ssize(values) - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

// The same, of the sizes of the values that are not zero.
inline double QuantileOfSizes(VectorIn values, double share) {
  std::vector<double> sizes;
  for (const double value : values) {
    if (value != 0) sizes.push_back(std::abs(value));
  }
  return Quantile(std::move(sizes), share);
}

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_QUANTILE_H_
