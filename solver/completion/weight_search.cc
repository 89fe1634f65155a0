#include "solver/completion/weight_search.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {
namespace {

// The error is flat near its least, so no weight between two of these steps is
// better by much.
constexpr double kWeightStep = 0.8;
// While a step takes the error below this share, shrinkage outweighs noise and
// the best weight is far off, so steps are doubled.
constexpr double kSteepFall = 0.9;
// Data without noise are predicted better at every step; this share of the
// first weight ends that.
constexpr double kLeastWeightShare = 1e-5;
// Once the fitted cells are met this much more closely than the held-out ones,
// a smaller weight leaves the answer much as it is.
constexpr double kInterpolating = 0.1;
// A rise in the error ends the search if it is this share of the error's own
// standard error. Less may be chance.
constexpr double kClearRise = 0.5;
// A double holds this many bits of a fingerprint exactly.
constexpr int kFingerprintBits = 53;

}  // namespace

WeightSearch::WeightSearch(uint64_t fingerprint, Index held_out, Trial first)
    : fingerprint_(static_cast<double>(fingerprint >> (64 - kFingerprintBits))),
      held_out_(held_out),
      trials_{first},
      ended_(first.error == 0) {}

const WeightSearch::Trial& WeightSearch::best() const {
  return *std::ranges::min_element(trials_, {}, &Trial::error);
}

double WeightSearch::NextWeight() const {
  const Trial& last = trials_.back();
  const bool steep =
      trials_.size() > 1 && last.error < kSteepFall * trials_.end()[-2].error;
  return last.weight * kWeightStep * (steep ? kWeightStep : 1);
}

void WeightSearch::Record(Trial trial, double fit_error) {
  trials_.push_back(trial);
  const double chance = kClearRise / std::sqrt(2 * Real(held_out_));
  ended_ = trial.error > (1 + chance) * best().error ||
           fit_error <= kInterpolating * trial.error ||
           NextWeight() < kLeastWeightShare * trials_[0].weight;
}

void WeightSearch::Save(Arrays& arrays) const {
  Matrix path(trials_.size(), 3);
  for (Index k = 0; const auto& [weight, error, rank] : trials_) {
    path.row(k++) << weight, error, rank;
  }
  arrays["path"] = Array::OfMatrix(path);
  arrays["search"] =
      Array::OfVector(Eigen::Vector2d(fingerprint_, ended_ ? 1 : 0));
}

bool WeightSearch::Resume(const Arrays& arrays) {
  const auto path = arrays.find("path");
  const auto state = arrays.find("search");
  if (path == arrays.end() || state == arrays.end() ||
      state->second.shape != Shape{2} ||
      state->second.values[0] != fingerprint_) {
    return false;
  }
  const Shape& shape = path->second.shape;
  if (shape.size() != 2 || shape[0] == 0 || shape[1] != 3) return false;
  const auto table = path->second.AsMatrix();
  if (!(table.col(0).array() > 0).all()) return false;
  // The first trial stays: a run that was stopping had only a rough one.
  trials_.resize(1);
  for (Index k = 1; k < table.rows(); ++k) {
    trials_.push_back({table(k, 0), table(k, 1), table(k, 2)});
  }
  ended_ = state->second.values[1] != 0;
  return true;
}

}  // namespace wpmm::solver
