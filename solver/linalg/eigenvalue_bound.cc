#include "solver/linalg/eigenvalue_bound.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "solver/linalg/decompositions.h"
#include "solver/linalg/dense.h"
#include "solver/linalg/kernels.h"
#include "solver/linalg/signed_cholesky.h"

namespace wpmm::solver {
namespace {

// Up to here all eigenvalues cost less than a few dozen Lanczos steps'
// overhead.
constexpr Index kDecomposeUpTo = 128;
// Enough steps to refute most hopeless goals, and to see the spectrum's width.
constexpr Index kScoutingSteps = 40;
// With these, a gap of 1e-9 of the spectrum's width can still be proved.
constexpr Index kMostSteps = 400'000;

// The three-term recurrence, without the basis.
//
// Its orthonormal polynomials p_j bound the weight that the start vector has on
// eigenvalues at or below any point t left of all Ritz values: that weight is
// at most 1 / sum_j p_j(t)^2 (the Chebyshev-Markov-Stieltjes inequality). A
// uniformly random unit vector has a weight below d^2 on a given eigenvector
// with probability at most d sqrt(2 n / pi). So once the sum passes 1 / d^2,
// either no eigenvalue is at or below t or the start was that unlucky. This
// one event covers every step and every t.
class Lanczos {
 public:
  Lanczos(Context& context, const SymmetricOperator& s)
      : context_(context),
        s_(s),
        current_(context.Gaussian(s.size()).normalized()),
        previous_(Vector::Zero(s.size())),
        enough_(2 * Real(s.size()) / std::numbers::pi /
                (kFailureProbability * kFailureProbability)) {}

  enum class Verdict { kOpen, kProved, kRefuted };

  // `current_` is left at length `length_`, which saves a pass over it.
  void Step() {
    context_.Poll();
    const double beta = betas_.empty() ? 0 : betas_.back();
    s_.Apply(context_, current_, previous_, -beta * length_ / previous_length_);
    const double alpha =
        Dot(context_, previous_, current_) / (length_ * length_);
    const double next_length =
        std::sqrt(context_.SumChunks(s_.size(), [&](Index at, Index count) {
          double* next = previous_.data() + at;
          return kernels::AxpyDot(-alpha, current_.data() + at, next, next,
                                  count);
        }));
    if (!std::isfinite(alpha + next_length)) throw Breakdown{};
    const double next_beta = next_length / length_;
    norm_ = std::max(norm_, std::abs(alpha) + beta + next_beta);
    alphas_.push_back(alpha);
    // Past an invariant subspace the recurrence goes on from rounding errors,
    // which sharpens the bound further. Only an exact zero ends it.
    betas_.push_back(std::max(next_beta, kEpsilon * kEpsilon * norm_));
    exhausted_ = next_beta <= kEpsilon * kEpsilon * norm_;
    current_.swap(previous_);
    previous_length_ = length_;
    length_ = next_length;
    if (!exhausted_ && (length_ > 1e30 || length_ < 1e-30)) {
      current_ /= length_;
      length_ = 1;
    }
  }

  // On "no eigenvalue is at or below `point`".
  Verdict Judge(double point) const {
    if (norm_ == 0) return point <= 0 ? Verdict::kProved : Verdict::kRefuted;
    double before = 0;
    double value = 1;  // |p_j(point)|, while the signs alternate as they must.
    double sum = 1;
    for (size_t j = 0; j < alphas_.size(); ++j) {
      const double next = ((alphas_[j] - point) * value -
                           (j > 0 ? betas_[j - 1] : 0) * before) /
                          betas_[j];
      if (next <= 0) return Verdict::kRefuted;
      before = value;
      value = next;
      sum += value * value;
      if (sum >= enough_) return Verdict::kProved;
    }
    return Verdict::kOpen;
  }

  EigenvalueBound Bound() const {
    if (norm_ == 0) return {0, 0};
    double far = -2 * norm_;
    while (Judge(far) != Verdict::kProved) far *= 4;
    const double lower = LastPoint(far, Verdict::kProved);
    return {lower - Rounding(),
            std::max(lower, LastPoint(lower, Verdict::kOpen))};
  }

  // How far rounding may move the eigenvalues that the recurrence sees.
  double Rounding() const {
    return kEpsilon * norm_ * (8 + std::sqrt(Real(s_.size() + steps())));
  }

  // About how many steps prove a point `distance` left of the spectrum.
  double StepsToProve(double distance) const {
    return std::log(enough_) / 4 * std::sqrt(norm_ / distance);
  }

  Index steps() const { return std::ssize(alphas_); }
  bool exhausted() const { return exhausted_; }

 private:
  // The largest point, from `low` up, whose verdict is `worst` or better.
  double LastPoint(double low, Verdict worst) const {
    double high = norm_;
    while (high - low > 2 * kEpsilon * (norm_ + std::abs(low))) {
      const double middle = (low + high) / 2;
      const Verdict verdict = Judge(middle);
      (verdict == Verdict::kProved || verdict == worst ? low : high) = middle;
    }
    return low;
  }

  Context& context_;
  const SymmetricOperator& s_;
  Vector current_, previous_;
  double length_ = 1;
  double previous_length_ = 1;
  const double enough_;
  std::vector<double> alphas_, betas_;
  double norm_ = 0;
  bool exhausted_ = false;
};

// Steps until there is a verdict on `goal` or `limit` is reached.
Lanczos::Verdict Advance(Lanczos& lanczos, double goal, double limit) {
  Lanczos::Verdict verdict = Lanczos::Verdict::kOpen;
  while (verdict == Lanczos::Verdict::kOpen && Real(lanczos.steps()) < limit &&
         !lanczos.exhausted()) {
    // Judging takes a pass over the coefficients, so it is not done every step.
    const Index until = lanczos.steps() + 4 + lanczos.steps() / 64;
    while (lanczos.steps() < until && !lanczos.exhausted()) lanczos.Step();
    verdict = lanczos.Judge(goal + lanczos.Rounding());
  }
  return verdict;
}

EigenvalueBound ByDecomposition(Context& context, const SymmetricOperator& s,
                                double goal) {
  const SymmetricEigen eigen(context, s.ToDense(context), Wanted::kValues);
  const double smallest = eigen.values().minCoeff();
  const double margin =
      Real(s.size() - 1) * kEpsilon * eigen.values().cwiseAbs().maxCoeff();
  // Cholesky's rounding is relative to each diagonal cell, not to the largest.
  if (margin > 0 && std::abs(smallest - goal) <= margin &&
      s.IsAbove(context, goal)) {
    return {goal, std::max(smallest, goal)};
  }
  return {smallest - margin, smallest};
}

}  // namespace

bool SymmetricOperator::IsAbove(Context& context, double shift) const {
  Matrix shifted = ToDense(context);
  shifted.diagonal() = LoweredDiagonal(shifted.diagonal(), shift, size());
  return FactorDefinite(context, shifted);
}

Vector LoweredDiagonal(const Vector& diagonal, double shift, Index length) {
  // The backward error of Cholesky is far below this in practice.
  const double share = (Real(length) + 4) * kEpsilon;
  // A row that is all zero is no obstacle.
  return (diagonal.array() == shift)
      .select(1e-150,
              diagonal.array() - shift - share * diagonal.array().abs());
}

double DenseCholeskyCost(Index n) {
  return Real(n) * Real(n) * (Real(n) / 40 + 6);
}

EigenvalueBound BoundSmallestEigenvalue(Context& context,
                                        const SymmetricOperator& s,
                                        double goal) {
  if (s.size() <= kDecomposeUpTo) return ByDecomposition(context, s, goal);
  Lanczos lanczos(context, s);
  if (Advance(lanczos, goal, kScoutingSteps) == Lanczos::Verdict::kOpen &&
      !lanczos.exhausted()) {
    // The goal usually lies just left of zero or of the present estimate.
    const double estimate = lanczos.Bound().estimate;
    const double distance = goal <= 0 && estimate > 0 ? -goal : estimate - goal;
    const double steps =
        std::min(lanczos.StepsToProve(std::abs(distance)), 1e9);
    const double step_cost = s.ApplyCost() + 2 * Real(s.size());
    const double factor_steps =
        s.FactorCost(context, steps * step_cost) / step_cost;
    // Spending a third of a factorisation on Lanczos first often refutes the
    // goal, and gives an estimate where a failed factorisation gives none.
    const double limit = factor_steps < steps
                             ? factor_steps / 3
                             : std::max(factor_steps, 2 * steps);
    if (Advance(lanczos, goal, std::min<double>(limit, kMostSteps)) ==
            Lanczos::Verdict::kOpen &&
        factor_steps < kInfinity) {
      const EigenvalueBound seen = lanczos.Bound();
      if (s.IsAbove(context, goal)) return {goal, seen.estimate};
      return {seen.lower, std::min(seen.estimate, goal)};
    }
  }
  // A refuted goal still deserves a fair estimate of how far off it is.
  const Index fair = std::max(kScoutingSteps, lanczos.steps() * 5 / 4);
  if (lanczos.Judge(goal + lanczos.Rounding()) == Lanczos::Verdict::kRefuted) {
    while (lanczos.steps() < fair && !lanczos.exhausted()) lanczos.Step();
  }
  return lanczos.Bound();
}

}  // namespace wpmm::solver
