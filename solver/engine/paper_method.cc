#include "solver/engine/paper_method.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {
namespace {

// The paper's choice of mu and eta where the theorem does not apply.
constexpr double kHeuristicStep = 0.2;

}  // namespace

void PaperMethod::Begin(std::optional<double> /*penalty*/,
                        int iterations_done) {
  penalty_ = options_.penalty;
  double squared_norm = 0;  // |A|^2
  for (const Term& term : problem_.terms) squared_norm += term.squared_norm;
  const double spread = std::pow(std::sqrt(squared_norm) + 1, 2);
  const double alpha = problem_.known.strong_convexity;
  const double beta_s = smoothness_ + penalty_ * spread;
  const double alpha_s = std::min(
      alpha / 2, alpha * penalty_ / (alpha + 2 * penalty_ * squared_norm));

  // The theorem's limit on mu for lambda = 1, written without cancellation.
  const double largest_dual_step =
      alpha_s * alpha_s / (std::hypot(alpha_s, beta_s) + beta_s) / (4 * spread);
  dual_step_ = options_.dual_step.value_or(alpha > 0 ? largest_dual_step
                                                     : kHeuristicStep);
  primal_step_ = options_.primal_step.value_or(
      alpha > 0 ? alpha_s / (2 * (beta_s + 2 * dual_step_ * spread))
                : kHeuristicStep);
  options_.dual_step = dual_step_;
  options_.primal_step = primal_step_;
  // |K|^2 = |A|^2 + 1.
  step_ = 1 / (primal_step_ * (beta_s + 2 * dual_step_ * (squared_norm + 1)));
  if (options_.mean) mean_ = point_;
  iterations_ = iterations_done;
}

void PaperMethod::CallOracle() {
  // The gradient in y_i is minus the shifted multipliers that this leaves.
  ComputeGradient(penalty_ + 2 * dual_step_);
  const Move move = problem_.block->Propose(context_, point_.view, gradient_,
                                            step_, proposal_.view);
  proposal_.value = move.value;
  distance_ = std::sqrt(move.squared_distance);
  RenewImages(proposal_);
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    TermPoint& v = proposal_.terms[i];
    v.value = problem_.terms[i].oracle->Prox(
        context_, point_.terms[i].y + step_ * v.multipliers, step_, v.y);
  }
}

// Minimises mu |K q|^2 + L(q, w) along the segment. A penalty enters through
// its chord, which is the bound that the theorem's proof uses.
double PaperMethod::LineSearch() {
  double slope = Dot(context_, gradient_, proposal_.view - point_.view) +
                 proposal_.value - point_.value;
  double curvature =
      SmoothCurvature(context_, problem_, point_.view, proposal_.view);
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    const TermPoint& q = point_.terms[i];
    const TermPoint& v = proposal_.terms[i];
    slope += v.value - q.value - v.multipliers.dot(v.y - q.y);
    curvature += (penalty_ + 2 * dual_step_) *
                 (v.image - v.y - q.image + q.y).squaredNorm();
  }
  if (slope >= 0) return 0;
  return -slope >= curvature ? 1 : -slope / curvature;
}

void PaperMethod::MoveTowards(double fraction, const Point& from, Point& to) {
  Blend(fraction, from.view, to.view);
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    Blend(fraction, from.terms[i].image, to.terms[i].image);
    Blend(fraction, from.terms[i].y, to.terms[i].y);
  }
  to.value = problem_.block->oracle()->Value(context_, to.view);
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    to.terms[i].value =
        problem_.terms[i].oracle->Value(context_, to.terms[i].y);
  }
}

void PaperMethod::PrimalStep() {
  const double fraction = options_.line_search ? LineSearch() : primal_step_;
  problem_.block->Commit(context_, fraction);
  for (const Term& term : problem_.terms) term.oracle->Commit(fraction);
  MoveTowards(fraction, proposal_, point_);
}

void PaperMethod::DualStep() {
  MeasureResiduals(distance_, MoveMultipliers(dual_step_));
  if (!options_.mean) return;
  const double fraction = 1.0 / ++iterations_;
  MoveTowards(fraction, point_, mean_);
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    mean_.terms[i].multipliers = point_.terms[i].multipliers;
  }
}

}  // namespace wpmm::solver
