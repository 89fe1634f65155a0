#include "solver/refine/relaxation.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {
namespace {

// The relaxation may grow as 2 / (1 + this / sweeps), like momentum.
constexpr double kRelaxationDelay = 4;
// After this many sweeps, rates are taken over 1 / (2 - relaxation) sweeps, up
// to as many, which evens out their oscillation. The relaxation may then also
// fall: its distance from 2 grows by the second figure.
constexpr int kRampSweeps = 100;
constexpr double kRetreat = 1.3;
// Cooling takes this share of the sweeps so far, within these counts.
constexpr int kSweepsPerCooling = 4;
constexpr int kLeastCooling = 2;
constexpr int kMostCooling = 150;

}  // namespace

void Relaxation::Observe(double gain) {
  const double window = ++sweeps_ > kRampSweeps
                            ? std::min<double>(1 / (2 - value_), kRampSweeps)
                            : 1;
  if (last_gain_ > 0 && ++since_ < window) return;
  if (last_gain_ > 0 && gain > 0)
    Adapt(std::pow(gain / last_gain_, 0.5 / since_));
  last_gain_ = gain;
  since_ = 0;
}

// Young's rule: the rate of convergence seen at one relaxation gives the best.
void Relaxation::Adapt(double rate) {
  const double ceiling =
      std::min(sweeps_ <= kRampSweeps ? early_ceiling_ : 2,
               2 / (1 + kRelaxationDelay / (sweeps_ + kRelaxationDelay)));
  double best = 2;
  if (rate < 1) {
    const double jacobi = (rate + value_ - 1) / (value_ * std::sqrt(rate));
    best = 2 / (1 + std::sqrt(std::max(1 - jacobi * jacobi, 0.0)));
  }
  if (rate > std::pow(value_ - 1, 0.75)) {
    value_ = std::max(value_, std::min(best, ceiling));
  } else if (sweeps_ > kRampSweeps) {
    // At and past the best, the rate is the relaxation less one.
    value_ = std::max(1.0, 2 - kRetreat * (2 - value_));
  }
}

int Relaxation::CoolingSweeps() const {
  return std::clamp(sweeps_ / kSweepsPerCooling, kLeastCooling, kMostCooling);
}

double Relaxation::Cooled(int sweep) const {
  const double left = std::max(1 - (sweep + 1) / (CoolingSweeps() - 1.0), 0.0);
  return 2 - std::pow(2 - value_, left);
}

}  // namespace wpmm::solver
