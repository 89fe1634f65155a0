#include "solver/judge/certificate.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/judge/multipliers.h"
#include "solver/linalg/quantile.h"
#include "solver/oracles/box.h"

namespace wpmm::solver {
namespace {

// A free variable's dual equation cannot hold exactly. To this share of its
// terms it counts as exact: the bound is then that of data that differ in their
// last three digits.
constexpr double kRoundingOfSums = 1e-13;
// An error in a gradient is worth its square times the conditioning, which can
// be anything. So without a proof, its terms must cancel to this share.
constexpr double kLargestGradientShare = 1e-11;
// Where a dual row's terms vanish, it takes this share of the typical row's, or
// of the least cost.
constexpr double kVanishingDualShare = 0.1;

// f(z) >= t <slope, z> + At(t) for all z and each t in [0, 1], or for t = 1
// alone if `scalable` is false. The slope is the gradient at x.
struct Tangent {
  double At(double t) const {
    return t == 1 ? intercept
                  : t * intercept + (1 - t) * infimum + t * (1 - t) * squares;
  }
  bool scalable() const { return infimum > -kInfinity; }

  double intercept = 0;
  double infimum = 0;
  double squares = 0;  // Sums of squares have a better bound than mixing.
};

const Vector& ResidualOf(const Point& point, size_t term) {
  static const auto& none = *new Vector();
  return point.residuals.empty() ? none : point.residuals[term];
}

// Sets `gradient` to the slope, leaving out the term `except`.
Tangent Linearize(Context& context, const Problem& problem, const Point& point,
                  const Smooth* except, Vector& gradient) {
  Tangent tangent{.intercept = problem.constant, .infimum = problem.constant};
  gradient = Zeros(context, point.view.size());
  for (size_t i = 0; i < problem.smooth.size(); ++i) {
    const Smooth& term = *problem.smooth[i];
    if (&term == except) continue;
    const Vector& residual = ResidualOf(point, i);
    const double value =
        term.AddTangent(context, point.view, residual, gradient);
    tangent.intercept += value;
    tangent.infimum += term.Infimum();
    if (term.IsSumOfSquares()) {
      tangent.squares +=
          residual.size() > 0 ? SquaredNorm(context, residual) / 2 : value;
    }
  }
  tangent.intercept -= Dot(context, gradient, point.view);
  if (problem.linear.size() > 0) {
    gradient += problem.linear;
    if (problem.known.cost_per_trace == 0) tangent.infimum = -kInfinity;
  }
  return tangent;
}

// What each cell of grad f + A'w may miss: `share` of its own terms.
Vector Allowances(Context& context, const Problem& problem, const Point& point,
                  const Multipliers& w, double share) {
  Vector allowances = AdjointSizes(context, problem, w);
  if (problem.linear.size() > 0) allowances += problem.linear.cwiseAbs();
  if (!problem.smooth.empty()) share = std::min(share, kLargestGradientShare);
  allowances *= share;
  for (size_t i = 0; i < problem.smooth.size(); ++i) {
    problem.smooth[i]->AddSlopeAllowance(context, point.view,
                                         ResidualOf(point, i), share,
                                         share == kRoundingOfSums, allowances);
  }
  return allowances;
}

// Puts a cone's violation at the price of the trace bound, if there is one. Or,
// where the cost is definite, leaves it the share of that which makes up for
// it.
Conjugate WithinTraceBound(const Problem& problem, const Conjugate& conjugate) {
  if (const double c = problem.known.cost_per_trace; c != 0) {
    const double scale = c / (c + conjugate.violation);
    return {.value = conjugate.value,
            .scale = scale > 0 && scale < kInfinity ? scale : 0};
  }
  if (problem.known.trace_bound == kInfinity) return conjugate;
  return {.value = conjugate.value +
                   problem.known.trace_bound * conjugate.violation};
}

// The bound through the prox of Rx, where f holds a plain squared distance.
std::optional<double> EnvelopeBound(Context& context, const Problem& problem,
                                    const Point& point, const Multipliers& w) {
  if (problem.known.plain_distance == nullptr) return std::nullopt;
  const WeightedDistance& distance = *problem.known.plain_distance;
  const Vector& target = distance.target();
  Vector g;
  const Tangent rest = Linearize(context, problem, point, &distance, g);
  AddAdjoints(context, problem, w, g);
  if (auto* box = dynamic_cast<Box*>(problem.block->oracle())) {
    Vector nearest(g.size());
    for (Index k = 0; k < g.size(); ++k) {
      nearest[k] = target[k] - g[k] / distance.weight(k);
    }
    box->Project(context, nearest, nearest);
    return rest.intercept + Dot(context, g, nearest) +
           distance.Value(context, nearest);
  }
  const double weight = distance.StrongConvexity();
  const double completed = Dot(context, g, target) -
                           SquaredNorm(context, g) / (2 * weight) +
                           rest.intercept;
  context.ForChunks(g.size(), [&](Index at, Index length) {
    g.segment(at, length) =
        target.segment(at, length) - g.segment(at, length) / weight;
  });
  const std::optional<double> envelope =
      problem.block->Envelope(context, g, 1 / weight);
  if (!envelope) return std::nullopt;
  return *envelope + completed;
}

// What Rx* must come to for the bound to be `needed`.
Conjugate Goal(const Problem& problem, const Tangent& tangent,
               double conjugates, double needed) {
  const double room = tangent.At(1) - conjugates - needed;
  Conjugate goal{.value = room};
  if (room <= 0) return goal;
  if (problem.block->kind() == Oracle::Kind::kPenalty && tangent.scalable()) {
    // The bound is concave in the scale, so its slope at 1 is the worst.
    const double slope =
        tangent.intercept - tangent.infimum - tangent.squares - conjugates;
    goal.scale = std::max(0.5, 1 - room / std::max(slope, room));
  } else {
    // With no bound on the trace, only feasible multipliers prove anything.
    double size = problem.known.trace_bound;
    if (problem.known.cost_per_trace != 0)
      size = (needed - problem.constant) / problem.known.cost_per_trace;
    goal.violation = size > 0 ? room / size : 0;
  }
  return goal;
}

// For multipliers that prove too little: how far `slope` is from the domain of
// Rx*, cell by cell, and what that is worth if the solution is no larger than
// x. `rest` is the bound without Rx*.
void Estimate(Context& context, const Problem& problem, const Point& point,
              Vector slope, double rest, double gauge, Need need,
              Certificate& certificate) {
  const Vector allowances = Allowances(
      context, problem, point, certificate.multipliers, need.infeasibility);
  const double price =
      problem.block->Excuse(point.view, allowances, false, slope);
  const double typical =
      problem.smooth.empty()
          ? std::max(QuantileOfSizes(allowances, 0.5),
                     need.infeasibility * QuantileOfSizes(problem.linear, 0))
          : QuantileOfSizes(allowances, 0);
  const double least = kVanishingDualShare * typical;
  const Conjugate goal{.violation =
                           std::min(least, Ratio(need.doubt / 2, gauge))};
  const ConjugateBound rx = problem.block->ConjugateAt(context, slope, goal);
  const double violation =
      std::min(rx.proved.violation,
               std::max(rx.estimated.violation, 2 * goal.violation));
  certificate.doubt = price + violation * gauge;
  certificate.estimate = std::max(
      certificate.bound, rest - rx.estimated.value - certificate.doubt);
  certificate.infeasibility = need.infeasibility * Ratio(violation, least);
}

}  // namespace

Certificate Certify(Context& context, const Problem& problem,
                    const Point& point, Multipliers multipliers, Need need) {
  Certificate certificate;
  certificate.multipliers = std::move(multipliers);
  Multipliers& w = certificate.multipliers;
  Vector conjugates = EnterDomains(context, problem, w);
  if (const auto envelope = EnvelopeBound(context, problem, point, w)) {
    certificate.bound = certificate.estimate = *envelope - conjugates.sum();
    return certificate;
  }

  Block& block = *problem.block;
  Vector slope;  // Of Rx at a solution: -(grad f + A'w).
  const Tangent tangent = Linearize(context, problem, point, nullptr, slope);
  AddAdjoints(context, problem, w, slope);
  Assign(context, slope, slope, -1);

  std::vector<size_t> anchors = Anchors(problem, Oracle::Kind::kBoundedSet);
  if (anchors.empty() && tangent.scalable()) {
    anchors = Anchors(problem, Oracle::Kind::kPenalty);
  }
  double scale = 1;
  if (!anchors.empty() && block.kind() != Oracle::Kind::kBoundedSet) {
    Vector feasible = slope;
    if (block.ProjectDual(context, feasible)) {
      scale =
          Absorb(context, problem, anchors, slope - feasible, w, conjugates);
      slope.swap(feasible);
    }
  }

  double price = 0;
  if (block.HasOpenCells()) {
    price = block.Excuse(
        point.view, Allowances(context, problem, point, w, kRoundingOfSums),
        false, slope);
  }
  const bool bounded = block.kind() == Oracle::Kind::kBoundedSet;
  const double gauge = bounded ? 0 : block.Gauge(context, point.view);
  ConjugateBound rx = block.ConjugateAt(
      context, slope,
      Goal(problem, tangent, conjugates.sum() + price, need.bound));
  rx = {WithinTraceBound(problem, rx.proved),
        WithinTraceBound(problem, rx.estimated)};
  if (block.kind() == Oracle::Kind::kPenalty && !tangent.scalable() &&
      !anchors.empty() && rx.proved.scale < 1) {
    Absorb(context, problem, anchors, (1 - rx.proved.scale) * slope, w,
           conjugates);
    rx.estimated = rx.proved = {.value = rx.proved.scale * rx.proved.value};
  }

  // Where the cost is a gain, it is the multipliers that have to outweigh it.
  const auto scaled = [&](const Conjugate& conjugate) {
    if (problem.known.cost_per_trace < 0)
      return scale == 1 ? conjugate.scale : 0;
    return std::min(scale, conjugate.scale);
  };
  const auto bound = [&](const Conjugate& conjugate) {
    const double t = scaled(conjugate);
    if (t < 1 && (t == 0 || !tangent.scalable())) return -kInfinity;
    return tangent.At(t) - t * (conjugate.value + conjugates.sum() + price);
  };
  certificate.bound = bound(rx.proved);
  certificate.estimate = bound(rx.estimated);
  certificate.provable = certificate.bound > -kInfinity;
  const double rest = tangent.At(1) - conjugates.sum() - price;
  if (!certificate.provable) {
    certificate.doubt = rx.estimated.violation * gauge;
    certificate.estimate = rest - rx.estimated.value - certificate.doubt;
  }
  // A proof that rests on a loose bound may never close.
  const double trace_bound = problem.known.trace_bound;
  const bool loose = block.HasOpenCells() ||
                     (trace_bound < kInfinity && trace_bound > 2 * gauge);
  if (need.infeasibility > 0 && certificate.bound < need.bound && scale == 1 &&
      (!certificate.provable || loose)) {
    Estimate(context, problem, point, std::move(slope), rest, gauge, need,
             certificate);
  } else if (const double t = scaled(rx.proved);
             certificate.provable && t != 1) {
    for (Vector& part : w) part *= t;
  }
  return certificate;
}

double TrivialBound(const Problem& problem) {
  if (problem.linear.size() > 0) return problem.known.bound;
  double bound = problem.constant;
  for (const auto& term : problem.smooth) bound += term->Infimum();
  return bound;
}

}  // namespace wpmm::solver
