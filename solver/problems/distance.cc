#include "solver/problems/distance.h"

#include <cmath>
#include <memory>
#include <utility>

namespace wpmm::solver {

// Moves a weighted mean, and adds its spread to the constant.
void DistanceSum::Add(Index position, double weight, double value) {
  const double change = value - target[position];
  const double share = Ratio(weight, weights[position] + weight);
  constant += weights[position] * share * change * change / 2;
  weights[position] += weight;
  target[position] += share * change;
}

const WeightedDistance& DistanceSum::MoveInto(Problem& problem) && {
  problem.constant += constant;
  const double reach = 1e3 * target.lpNorm<Eigen::Infinity>();
  for (Index k = 0; k < problem.linear.size(); ++k) {
    const double shift =
        problem.linear[k] / weights[weights.size() == 1 ? 0 : k];
    // A shift far beyond the target would cancel away the objective's digits.
    if (!(std::abs(shift) < reach)) continue;
    problem.constant += problem.linear[k] * (target[k] - shift / 2);
    target[k] -= shift;
    problem.linear[k] = 0;
  }
  if (problem.linear.isZero(0)) problem.linear.resize(0);
  auto distance =
      std::make_unique<WeightedDistance>(std::move(target), std::move(weights));
  const WeightedDistance& added = *distance;
  problem.smooth.push_back(std::move(distance));
  return added;
}

}  // namespace wpmm::solver
