#include "solver/engine/adaptive_method.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {
namespace {

// The step grows by this after a success, but stays below the second figure
// times the longest that the last direction would have allowed.
constexpr double kStepGrowth = 1.15;
constexpr double kFreeStepGrowth = 2;
constexpr double kStepCut = 4;
constexpr double kStepCaution = 0.7;
// mu / rho. The first is within ADMM's limit of 1.618 for a step that is safe
// in every direction; the second keeps longer steps from oscillating.
constexpr double kSafeDualStep = 1.6;
constexpr double kBoldDualStep = 0.7;
// The penalty changes at most by this factor at a time, and in all.
constexpr double kPenaltyChange = 3;
constexpr double kPenaltyRange = 1e12;
constexpr double kBalance = 3;
constexpr double kLinearBalance = 0.3;
constexpr double kRefinedBalance = 1;
constexpr double kBand = 1.5;
constexpr double kPeriod = 5;
constexpr double kPeriodShare = 0.05;
constexpr double kRho0 = 1;
constexpr double kInfPower = 1;

}  // namespace

AdaptiveMethod::AdaptiveMethod(Context& context, Problem& problem,
                               const Options& options)
    : Method(context, problem),
      refiner_(options.refine ? problem.refiner.get() : nullptr),
      tolerance_(options.tolerance) {}

void AdaptiveMethod::Begin(std::optional<double> penalty, int iterations_done) {
  double slope = std::max(problem_.lengths.subgradient, problem_.linear.norm());
  for (Term& term : problem_.terms) {
    if (!term.metric && term.squared_norm > 0)
      term.weight = 1 / term.squared_norm;
    slope = std::max(slope, term.oracle->lengths().subgradient *
                                std::sqrt(term.squared_norm));
  }
  // The size of a gradient over that of a point.
  const double length = problem_.lengths.point > 0 ? problem_.lengths.point : 1;
  first_penalty_ = kRho0 * std::max(smoothness_, slope / length);
  if (first_penalty_ == 0) first_penalty_ = 1;
  penalty_ = std::clamp(penalty.value_or(first_penalty_),
                        first_penalty_ / kPenaltyRange,
                        first_penalty_ * kPenaltyRange);
  step_ = next_step_ = SafeStep();
  iterations_ = iterations_done;
}

double AdaptiveMethod::SafeStep() const {
  const double curvature =
      smoothness_ + penalty_ * Real(std::ssize(problem_.terms));
  return 1 / (curvature > 0 ? curvature : penalty_);
}

// Long steps leave some noise in the residual, which would blur a ray.
bool AdaptiveMethod::IsRunningAway() const {
  constexpr double kFar = 100;
  return kFar * penalty_ < first_penalty_ &&
         problem_.block->Length(context_, point_.view) >
             kFar * problem_.lengths.point;
}

double AdaptiveMethod::Curvature() {
  double curvature =
      SmoothCurvature(context_, problem_, point_.view, proposal_.view);
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    const Term& term = problem_.terms[i];
    curvature += penalty_ * (term.map->IsPermutation()
                                 ? move_.squared_distance
                                 : WeightedSquaredDistance(
                                       context_, term, proposal_.terms[i].image,
                                       point_.terms[i].image));
  }
  return curvature;
}

void AdaptiveMethod::CallOracle() {
  // Below this share of |x|, a move is rounding and says nothing of curvature.
  constexpr double kNoise = 1e-13;
  Block& block = *problem_.block;
  ComputeGradient(penalty_);
  block.Aim(context_, gradient_);
  const double noise = kNoise * block.Length(context_, point_.view);
  for (step_ = next_step_;; context_.Poll()) {
    move_ =
        block.Propose(context_, point_.view, gradient_, step_, proposal_.view);
    RenewImages(proposal_);
    const double longest = move_.squared_distance / Curvature();
    if (!std::isfinite(move_.squared_distance)) throw Breakdown{};
    if (move_.squared_distance <= noise * noise) {
      next_step_ = step_;
      return;
    }
    const double growth =
        problem_.terms.empty() ? kFreeStepGrowth : kStepGrowth;
    next_step_ = std::max({std::min(growth * step_, kStepCaution * longest),
                           std::min(SafeStep(), longest), step_ / kStepCut});
    if (IsRunningAway()) next_step_ = std::min(next_step_, SafeStep());
    if (step_ <= longest * (1 + 1e-6)) return;
    if (!(next_step_ > 0)) throw Breakdown{};
    step_ = next_step_;
  }
}

void AdaptiveMethod::PrimalStep() {
  problem_.block->Commit(context_, 1);
  point_.view.swap(proposal_.view);
  point_.value = move_.value;
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    point_.terms[i].image.swap(proposal_.terms[i].image);
  }
  if (refiner_ == nullptr) return;
  refined_ = refiner_->Refine(
      context_, problem_,
      {penalty_, tolerance_, gap_.allowed, gap_.shortfall, Residual()}, point_);
  if (refined_ != Refiner::Outcome::kIdle) RenewImages(point_);
}

void AdaptiveMethod::DualStep() {
  const bool safe = step_ <= SafeStep() * (1 + 1e-6);
  dual_step_ = penalty_ * (refined_ != Refiner::Outcome::kIdle ? 1
                           : safe                              ? kSafeDualStep
                                                               : kBoldDualStep);
  MinimizeOverY(penalty_);
  MoveMultipliers(dual_step_);
  MeasureResiduals(std::sqrt(move_.squared_distance));
}

void AdaptiveMethod::Adapt(const GapReport& gap) {
  gap_ = gap;
  ++iterations_;
  if (readiness() == Readiness::kUnknown) BalancePenalty();
}

// Raises the penalty while the primal residual is the larger, and the reverse.
// Changes grow rarer, so that the iteration can settle between them.
void AdaptiveMethod::BalancePenalty() {
  if (problem_.terms.empty() && smoothness_ > 0) return;
  constexpr double kTiny = 1e-15;
  // The stopping rule may weigh the residual more heavily than its length.
  const double weight =
      problem_.linear.size() > 0 && smoothness_ == 0
          ? (refined_ == Refiner::Outcome::kMoved ? kRefinedBalance
                                                  : kLinearBalance)
          : kBalance *
                std::pow(std::clamp(Ratio(gap_.infeasibility, primal_residual_),
                                    1.0, 100.0),
                         kInfPower);
  log_imbalance_ +=
      std::log(weight * (primal_residual_ + kTiny) / (dual_residual_ + kTiny));
  if (++since_balanced_ < kPeriod + kPeriodShare * iterations_) return;
  const double imbalance = std::exp(log_imbalance_ / since_balanced_);
  since_balanced_ = 0;
  log_imbalance_ = 0;
  if (imbalance < kBand && imbalance > 1 / kBand) return;
  // Under a rank cap the problem is not convex, and a low penalty lets it
  // cycle.
  if (imbalance < 1 && problem_.block->AtRankCap()) return;
  const double factor =
      std::clamp(std::sqrt(imbalance), 1 / kPenaltyChange, 1 * kPenaltyChange);
  const double share = next_step_ / SafeStep();
  penalty_ = std::clamp(penalty_ * factor, first_penalty_ / kPenaltyRange,
                        first_penalty_ * kPenaltyRange);
  next_step_ = share * SafeStep();
}

// w + rho (A x - y), with the w that y was chosen for, is a subgradient at y.
Multipliers AdaptiveMethod::BestMultipliers() {
  Multipliers result(problem_.terms.size());
  for (size_t i = 0; i < result.size(); ++i) {
    ShiftMultipliers(context_, problem_.terms[i], point_.terms[i],
                     penalty_ - dual_step_, result[i]);
  }
  return result;
}

Method::Readiness AdaptiveMethod::readiness() const {
  if (refined_ == Refiner::Outcome::kSolving) return Readiness::kNotYet;
  if (refined_ == Refiner::Outcome::kSettled) return Readiness::kNow;
  return Readiness::kUnknown;
}

}  // namespace wpmm::solver
