#include "solver/linalg/eigenvalue_estimate.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/linalg/dense.h"

namespace wpmm::solver {
namespace {

// By bisection on Sturm's sequence, to `accuracy` of 1 or of the value.
double SmallestOfTridiagonal(const std::vector<double>& diagonal,
                             const std::vector<double>& squares,
                             double accuracy) {
  const auto is_below_all = [&](double point) {
    double pivot = 1;
    for (size_t j = 0; j < diagonal.size() && pivot > 0; ++j) {
      pivot = diagonal[j] - point - (j > 0 ? squares[j - 1] / pivot : 0);
    }
    return pivot > 0;
  };
  double high = std::ranges::min(diagonal);
  double low = high - 2 * std::sqrt(std::ranges::max(squares));
  while (high - low > accuracy * std::max(1.0, std::abs(high))) {
    const double middle = (low + high) / 2;
    (is_below_all(middle) ? low : high) = middle;
  }
  return low;
}

}  // namespace

double EstimateSmallestEigenvalue(Context& context, const Matrix& a) {
  constexpr Index kMostEstimateSteps = 40;
  constexpr double kAccuracy = 1e-3;
  const Index n = a.rows();
  Vector current = Flat(context.Uniform(n, 1)).normalized();
  Vector previous = Vector::Zero(n);
  std::vector<double> diagonal, squares;
  double estimate = kInfinity;
  for (Index step = 1;; ++step) {
    MultiplyVector(context, a, current, Transpose::kNone, previous, 1,
                   squares.empty() ? 0 : -std::sqrt(squares.back()));
    diagonal.push_back(previous.dot(current));
    previous -= diagonal.back() * current;
    squares.push_back(previous.squaredNorm());
    if (!std::isfinite(squares.back())) throw Breakdown{};
    const bool last = step == std::min(n, kMostEstimateSteps) ||
                      squares.back() <= 1e-20 * diagonal[0] * diagonal[0];
    if (last || (step >= 6 && step % 3 == 0)) {
      const double before = std::exchange(
          estimate, SmallestOfTridiagonal(diagonal, squares, kAccuracy / 10));
      if (last || before - estimate < kAccuracy * std::max(1.0, -estimate)) {
        return estimate;
      }
    }
    previous /= std::sqrt(squares.back());
    current.swap(previous);
  }
}

}  // namespace wpmm::solver
