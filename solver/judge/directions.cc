#include "solver/judge/directions.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "solver/judge/multipliers.h"
#include "solver/oracles/box.h"

namespace wpmm::solver {
namespace {

// What a row of a certificate may miss, over its own terms. That is also kept
// to the second share of the margin over the margin's terms, so that data far
// from the origin prove nothing by their last digits.
constexpr double kRowShare = 1e-9;
constexpr double kMarginShare = 1e-3;
constexpr double kLeastMargin = 1e-12;
// An iterate only tends to a certificate, so what is below one of these shares
// of its largest part is taken for zero.
constexpr std::array kNoiseShares = {0.0, 1e-11, 1e-8, 1e-5};
// What is still missed, as the rounding of an eigenvalue is, must be harmless
// for points up to this many times the natural size.
constexpr double kReach = 1e11;

// The sizes of the terms of sum_i max_y <d_i, y>, from the points nearest zero.
double MarginTerms(Context& context, const Problem& problem,
                   const Multipliers& d) {
  const Vector& moved = problem.known.side_terms;
  double terms = moved.size() > 0 ? moved.dot(d[0].cwiseAbs()) : 0;
  for (size_t i = 0; i < d.size(); ++i) {
    Oracle& set = *problem.terms[i].oracle;
    if (const auto* box = dynamic_cast<Box*>(&set);
        box && !box->whole_space()) {
      terms += d[i].cwiseProduct(NearestToZero(box->lower(), box->upper()))
                   .lpNorm<1>();
    } else {
      terms += std::sqrt(SquaredNorm(context, d[i])) * set.lengths().point;
    }
  }
  return terms;
}

enum class Separation { kHolds, kFails, kHopeless };

Separation TrySeparation(Context& context, const Problem& problem,
                         const Point& point, Multipliers& d) {
  Vector supports = EnterDomains(context, problem, d);
  Vector slope = Zeros(context, point.view.size());
  AddAdjoints(context, problem, d, slope);
  Assign(context, slope, slope, -1);

  Block& block = *problem.block;
  const bool penalty = block.kind() == Oracle::Kind::kPenalty;
  const auto anchors = Anchors(problem, Oracle::Kind::kBoundedSet);
  if (!anchors.empty() && block.kind() != Oracle::Kind::kBoundedSet) {
    Vector feasible = slope;
    if (penalty) feasible.setZero();
    if (penalty || block.ProjectDual(context, feasible)) {
      Absorb(context, problem, anchors, slope - feasible, d, supports);
      slope.swap(feasible);
    }
  }

  const double terms = MarginTerms(context, problem, d) + supports.lpNorm<1>();
  double room = -supports.sum() - kLeastMargin * terms;
  const bool open = penalty || block.HasOpenCells();
  // x itself is in the domain, and often shows that there is no room.
  const auto is_refuted = [&] {
    return !penalty && Dot(context, slope, point.view) >= room;
  };
  if (problem.known.trace_bound == kInfinity &&
      (open || block.kind() != Oracle::Kind::kBoundedSet)) {
    const Vector sizes = AdjointSizes(context, problem, d);
    const auto excuse = [&](double share) {
      if (!penalty) return block.Excuse(point.view, share * sizes, true, slope);
      slope = (slope.array().abs() <= share * sizes.array()).select(0.0, slope);
      return 0.0;
    };
    // The sides of a box on x belong to the margin.
    const Vector whole = slope;
    double margin = room;
    if (open && !penalty) {
      excuse(kRowShare);
      if (is_refuted()) return Separation::kFails;
      margin -= block.ConjugateAt(context, slope, {.violation = kInfinity})
                    .proved.value;
      slope = whole;
    }
    if (margin <= 0) return Separation::kFails;
    const double sides = std::abs(room - margin);
    room -= kLeastMargin * sides;
    // Nor may what is excused be worth the margin at a point of natural size. A
    // row that leaves no interior, as a'Xa = 0 does, draws an ever larger
    // multiplier, whose terms would excuse every other row.
    const double worth =
        sizes.lpNorm<Eigen::Infinity>() * problem.known.lengths.PointOrOne();
    excuse(
        std::min(kRowShare, kMarginShare * margin / (terms + sides + worth)));
    if (is_refuted()) return Separation::kFails;
  } else {
    room -= kLeastMargin * slope.cwiseProduct(point.view).lpNorm<1>();
    if (is_refuted()) return Separation::kHopeless;
  }
  const double reach = std::min(problem.known.trace_bound,
                                kReach * problem.known.lengths.PointOrOne());
  Conjugate rx{.violation = slope.norm()};
  if (!penalty) {
    const Conjugate goal{.value = room,
                         .violation = reach > 0 ? room / reach / 2 : 0};
    rx = block.ConjugateAt(context, slope, goal).proved;
  }
  // In a box, a cell that is not excused is no rounding.
  if (penalty && rx.violation > 0) return Separation::kFails;
  if (open && block.ViolatesOpenCell(slope)) return Separation::kFails;
  return rx.value + reach * rx.violation < room ? Separation::kHolds
                                                : Separation::kFails;
}

// Each multiplier times the length of its row.
Multipliers Weights(const Model& model, const Multipliers& d) {
  Multipliers weights;
  for (size_t i = 0; i < d.size(); ++i) {
    const Term& term = model.terms[i];
    Vector& weight = weights.emplace_back(d[i].cwiseAbs());
    if (term.metric) {
      weight.array() /= term.metric->row_scales().array();
    } else {
      weight *= std::sqrt(term.squared_norm);
    }
  }
  return weights;
}

// Whether `image` lies in the directions in which a term's set has no end.
bool Recedes(Context& context, const Term& term, const Vector& image,
             const Vector& cell_sizes, double share) {
  Vector miss = image;
  term.oracle->Recede(context, miss);
  miss -= image;
  Vector sizes(image.size());
  term.map->ApplySizes(context, cell_sizes, sizes);
  if (dynamic_cast<const Box*>(term.oracle.get()) == nullptr) {
    return miss.norm() <= share * sizes.norm();
  }
  return (miss.array().abs() <= share * sizes.array()).all();
}

bool IsRay(Context& context, const Problem& problem, const Point& point,
           const Vector& ray, const Vector& cell_sizes) {
  // A penalty grows along a ray at the rate that it has this far out.
  constexpr double kFar = 1e12;
  double rate = problem.linear.dot(ray);
  const double terms = problem.linear.cwiseProduct(ray).lpNorm<1>();
  if (Oracle* own = problem.block->oracle()) {
    rate += own->Value(context, kFar * ray) / kFar;
  } else {
    rate += point.value;
  }
  std::vector<Vector> images;
  for (const Term& term : problem.terms) {
    Vector& image = images.emplace_back(term.map->image_size());
    term.map->Apply(context, ray, image);
    rate += term.oracle->Value(context, kFar * image) / kFar;
  }
  if (!(-rate > kLeastMargin * terms)) return false;
  // Likewise, a long part that costs nothing must not excuse a short one.
  const double worth =
      (ray.array() != 0).select(problem.linear.cwiseAbs(), 0.0).maxCoeff() *
      ray.lpNorm<Eigen::Infinity>();
  const double share =
      std::min(kRowShare, kMarginShare * -rate / std::max(terms, worth));
  for (size_t i = 0; i < images.size(); ++i) {
    if (problem.terms[i].oracle->IsSet() &&
        !Recedes(context, problem.terms[i], images[i], cell_sizes, share)) {
      return false;
    }
  }
  return std::ranges::all_of(problem.smooth, [&](const auto& term) {
    return term->IsFlatAlong(context, ray, cell_sizes, share);
  });
}

}  // namespace

std::optional<Multipliers> Separate(Context& context, const Problem& problem,
                                    const Point& point, Multipliers direction) {
  for (size_t i = 0; i < direction.size(); ++i) {
    if (!problem.terms[i].oracle->IsSet()) direction[i].setZero();
  }
  Multipliers weights;
  double largest = 0;
  for (const double noise : kNoiseShares) {
    bool changed = noise == 0;
    if (noise > 0 && weights.empty()) {
      weights = Weights(problem, direction);
      for (const Vector& part : weights)
        largest = std::max(largest, part.maxCoeff());
    }
    for (size_t i = 0; i < weights.size(); ++i) {
      const auto small = weights[i].array() < noise * largest;
      changed |= (small && direction[i].array() != 0).any();
      direction[i] = small.select(0.0, direction[i]);
    }
    if (!changed) continue;
    Multipliers d = direction;
    const Separation outcome = TrySeparation(context, problem, point, d);
    if (outcome == Separation::kHolds) return d;
    if (outcome == Separation::kHopeless) break;
  }
  return std::nullopt;
}

bool MayShowRay(const Problem& problem, const Point& point) {
  // Any nearer, the start would still show in the direction.
  constexpr double kFarOut = 1e6;
  return problem.block->kind() != Oracle::Kind::kBoundedSet &&
         problem.known.strong_convexity == 0 &&
         problem.known.trace_bound == kInfinity && problem.linear.size() > 0 &&
         point.view.lpNorm<Eigen::Infinity>() >=
             kFarOut * problem.known.lengths.PointOrOne() &&
         problem.linear.dot(point.view) < 0;
}

std::optional<Vector> FindRay(Context& context, const Problem& problem,
                              const Point& point) {
  const double largest = point.view.lpNorm<Eigen::Infinity>();
  Vector sizes(point.view.size());
  for (const double noise : kNoiseShares) {
    Vector ray = point.view;
    problem.block->Recede(context, noise * largest, ray, sizes);
    if (IsRay(context, problem, point, ray, sizes)) return ray;
  }
  return std::nullopt;
}

}  // namespace wpmm::solver
