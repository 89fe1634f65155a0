#include "solver/engine/certificate.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace wpmm::solver {
namespace {

// How far beyond the problem's natural size a proof over a cone must reach.
constexpr double kReach = 1e8;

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

// Adds the slope to `gradient`, leaving out the term `except`.
Tangent Linearize(Context& context, const Problem& problem, VectorIn view,
                  const Smooth* except, Vector& gradient) {
  Tangent tangent{.intercept = problem.constant, .infimum = problem.constant};
  gradient = Zeros(context, view.size());
  for (const auto& term : problem.smooth) {
    if (term.get() == except) continue;
    const double value = term->Value(context, view);
    term->AddGradient(context, view, gradient);
    tangent.intercept += value;
    tangent.infimum += term->Infimum();
    if (term->IsSumOfSquares()) tangent.squares += value;
  }
  tangent.intercept -= Dot(context, gradient, view);
  if (problem.linear.size() > 0) {
    gradient += problem.linear;
    if (problem.cost_per_trace == 0) tangent.infimum = -kInfinity;
  }
  return tangent;
}

void AddAdjoints(Context& context, const Problem& problem, const Multipliers& w,
                 Vector& out) {
  for (size_t i = 0; i < w.size(); ++i) {
    problem.terms[i].map->AddAdjoint(context, w[i], out);
  }
}

// Moves each w_i into the domain of R_i*, and returns the conjugates there.
std::vector<double> EnterDomains(Context& context, const Problem& problem,
                                 Multipliers& w) {
  std::vector<double> values;
  for (size_t i = 0; i < w.size(); ++i) {
    Oracle& oracle = *problem.terms[i].oracle;
    oracle.ProjectDual(context, w[i]);
    const Conjugate conjugate = oracle.ConjugateAt(context, w[i]);
    if (conjugate.scale < 1) w[i] *= conjugate.scale;
    values.push_back(conjugate.scale * conjugate.value);
  }
  return values;
}

double Sum(const std::vector<double>& values) {
  double sum = 0;
  for (const double value : values) sum += value;
  return sum;
}

// The terms that can take over any part of x's dual residual, since their maps
// only reorder cells. Bounded sets can do so at no cost in feasibility.
std::vector<size_t> Anchors(const Problem& problem, Oracle::Kind kind) {
  std::vector<size_t> anchors;
  for (size_t i = 0; i < problem.terms.size(); ++i) {
    const Term& term = problem.terms[i];
    if (term.map->IsPermutation() && term.oracle->kind() == kind) {
      anchors.push_back(i);
    }
  }
  return anchors;
}

// Changes the anchors' multipliers so that A'w grows by `change`. Updates their
// conjugates in `values`, and returns the scale at which all are finite.
double Absorb(Context& context, const Problem& problem,
              const std::vector<size_t>& anchors, VectorIn change,
              Multipliers& w, std::vector<double>& values) {
  double scale = 1;
  Vector image(change.size());
  for (const size_t i : anchors) {
    problem.terms[i].map->Apply(context, change, image);
    w[i] += image / Real(std::ssize(anchors));
    const Conjugate conjugate =
        problem.terms[i].oracle->ConjugateAt(context, w[i]);
    values[i] = conjugate.value;
    scale = std::min(scale, conjugate.scale);
  }
  return scale;
}

// Puts a cone's violation at the price of the trace bound, if there is one. Or,
// where the cost is definite, leaves it the share of that which makes up for
// it.
Conjugate WithinTraceBound(const Problem& problem, const Conjugate& conjugate) {
  if (const double c = problem.cost_per_trace; c > 0) {
    return {.value = conjugate.value, .scale = c / (c + conjugate.violation)};
  }
  if (problem.trace_bound == kInfinity) return conjugate;
  return {.value = conjugate.value + problem.trace_bound * conjugate.violation};
}

// The bound through the prox of Rx, where f holds a plain squared distance.
std::optional<double> EnvelopeBound(Context& context, const Problem& problem,
                                    const Point& point, const Multipliers& w) {
  if (problem.plain_distance == nullptr) return std::nullopt;
  const Vector& target = problem.plain_distance->target();
  const double weight = problem.plain_distance->StrongConvexity();
  Vector g;
  const Tangent rest =
      Linearize(context, problem, point.view, problem.plain_distance, g);
  AddAdjoints(context, problem, w, g);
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
               double conjugates, double gauge, double needed) {
  const double room = tangent.At(1) - conjugates - needed;
  Conjugate goal{.value = room};
  if (room <= 0) return goal;
  if (problem.block->kind() == Oracle::Kind::kPenalty && tangent.scalable()) {
    // The bound is concave in the scale, so its slope at 1 is the worst.
    const double slope =
        tangent.intercept - tangent.infimum - tangent.squares - conjugates;
    goal.scale = std::max(0.5, 1 - room / std::max(slope, room));
  } else {
    double size = problem.trace_bound < kInfinity ? problem.trace_bound : gauge;
    if (problem.cost_per_trace > 0)
      size = (needed - problem.constant) / problem.cost_per_trace;
    goal.violation = size > 0 ? room / size : 0;
  }
  return goal;
}

}  // namespace

Certificate Certify(Context& context, const Problem& problem,
                    const Point& point, Multipliers multipliers,
                    double needed) {
  Certificate certificate{.multipliers = std::move(multipliers)};
  Multipliers& w = certificate.multipliers;
  std::vector<double> conjugates = EnterDomains(context, problem, w);
  if (const auto envelope = EnvelopeBound(context, problem, point, w)) {
    certificate.bound = certificate.estimate = *envelope - Sum(conjugates);
    return certificate;
  }

  Block& block = *problem.block;
  Vector slope;  // Of Rx at a solution: -(grad f + A'w).
  const Tangent tangent =
      Linearize(context, problem, point.view, nullptr, slope);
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

  const bool bounded = block.kind() == Oracle::Kind::kBoundedSet;
  const double gauge = bounded ? 0 : block.Gauge(context, point.view);
  ConjugateBound rx = block.ConjugateAt(
      context, slope, Goal(problem, tangent, Sum(conjugates), gauge, needed));
  rx = {WithinTraceBound(problem, rx.proved),
        WithinTraceBound(problem, rx.estimated)};
  if (block.kind() == Oracle::Kind::kPenalty && !tangent.scalable() &&
      !anchors.empty() && rx.proved.scale < 1) {
    Absorb(context, problem, anchors, (1 - rx.proved.scale) * slope, w,
           conjugates);
    rx.estimated = rx.proved = {.value = rx.proved.scale * rx.proved.value};
  }

  const auto bound = [&](const Conjugate& conjugate) {
    const double t = std::min(scale, conjugate.scale);
    if (t < 1 && (t == 0 || !tangent.scalable())) return -kInfinity;
    return tangent.At(t) - t * (conjugate.value + Sum(conjugates));
  };
  certificate.bound = bound(rx.proved);
  certificate.estimate = bound(rx.estimated);
  certificate.provable = certificate.bound > -kInfinity;
  if (!certificate.provable) {
    certificate.doubt = rx.estimated.violation * gauge;
    certificate.estimate = tangent.At(1) - rx.estimated.value -
                           Sum(conjugates) - certificate.doubt;
  } else if (const double t = std::min(scale, rx.proved.scale); t < 1) {
    for (Vector& part : w) part *= t;
  }
  return certificate;
}

double TrivialBound(const Problem& problem) {
  if (problem.linear.size() > 0) return problem.known_bound;
  double bound = problem.constant;
  for (const auto& term : problem.smooth) bound += term->Infimum();
  return bound;
}

std::optional<Multipliers> Separate(Context& context, const Problem& problem,
                                    const Point& point, Multipliers direction) {
  for (size_t i = 0; i < direction.size(); ++i) {
    if (!problem.terms[i].oracle->IsSet()) direction[i].setZero();
  }
  std::vector<double> supports = EnterDomains(context, problem, direction);
  Vector slope = Vector::Zero(point.view.size());
  AddAdjoints(context, problem, direction, slope);
  slope = -slope;

  Block& block = *problem.block;
  const bool penalty = block.kind() == Oracle::Kind::kPenalty;
  const auto anchors = Anchors(problem, Oracle::Kind::kBoundedSet);
  if (!anchors.empty() && block.kind() != Oracle::Kind::kBoundedSet) {
    Vector feasible = slope;
    if (penalty) feasible.setZero();
    if (penalty || block.ProjectDual(context, feasible)) {
      Absorb(context, problem, anchors, slope - feasible, direction, supports);
      slope.swap(feasible);
    }
  }

  // The margin has to stand clear of the rounding in its own terms.
  const double length = block.Length(context, point.view);
  double magnitude = slope.norm() * length;
  for (size_t i = 0; i < direction.size(); ++i) {
    magnitude += direction[i].norm() * point.terms[i].y.norm();
  }
  const double room = -Sum(supports) - 1e-10 * magnitude;
  // x itself is in the domain, and often shows that there is no room.
  if (Dot(context, slope, point.view) >= room && !penalty) return std::nullopt;
  const double reach = std::min(
      problem.trace_bound,
      kReach * std::max(penalty ? length : block.Gauge(context, point.view),
                        problem.lengths.point));
  Conjugate rx{.violation = slope.norm()};
  if (!penalty) {
    const Conjugate goal{.value = room,
                         .violation = reach > 0 ? room / reach / 2 : 0};
    rx = block.ConjugateAt(context, slope, goal).proved;
  }
  if (rx.value + reach * rx.violation < room) return direction;
  return std::nullopt;
}

bool IsImprovingRay(Context& context, const Problem& problem,
                    const Point& point, double objective) {
  if (problem.block->kind() == Oracle::Kind::kBoundedSet ||
      problem.strong_convexity > 0 || problem.trace_bound < kInfinity ||
      problem.linear.size() == 0 || objective >= 0) {
    return false;
  }
  // A bounded problem cannot fall further than its multipliers' length times
  // this radius, so those would have to be kReach times their natural size.
  const double radius = -objective / (kReach * problem.linear.norm());
  // Data with no length of their own are iterated at length 1.
  if (radius < (problem.lengths.point > 0 ? problem.lengths.point : 1))
    return false;
  const Vector origin = Vector::Zero(point.view.size());
  for (const auto& term : problem.smooth) {
    if (!term->IsSumOfSquares() ||
        term->Curvature(context, origin, point.view) >
            term->Smoothness(context) * radius * radius) {
      return false;
    }
  }
  // Far out along a feasible ray, twice the point is as good as feasible too.
  const auto recedes = [&](Oracle* set, VectorIn image, const Metric* metric,
                           double norm) {
    if (set == nullptr || !set->IsSet()) return true;
    Vector outside = image;
    if (set->kind() != Oracle::Kind::kBoundedSet) {
      set->Project(context, kReach * image, outside);
      outside = image - outside / kReach;
    }
    // A row that is written small must still hold.
    if (metric != nullptr)
      return outside.cwiseProduct(metric->row_scales()).norm() <= radius;
    return outside.norm() <= radius * norm;
  };
  for (size_t i = 0; i < problem.terms.size(); ++i) {
    const Term& term = problem.terms[i];
    if (!recedes(term.oracle.get(), point.terms[i].image, term.metric.get(),
                 std::sqrt(term.squared_norm))) {
      return false;
    }
  }
  return recedes(problem.block->oracle(), point.view, nullptr, 1);
}

}  // namespace wpmm::solver
