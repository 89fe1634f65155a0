#include "solver/engine/measures.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {
namespace {

// The shares behind Measures::floor: of the terms that cancel in <c, x>, and of
// the data as a whole. At the default tolerance, they ask for 8 and 11 digits.
constexpr double kCancellationShare = 1e-4;
constexpr double kDataShare = 1e-7;
// A cone has no size of its own, so a residual is relative to this share of x.
constexpr double kConeShare = 1e-3;

void MeasureConstraint(Context& context, const Problem& problem,
                       const Term& term, const TermPoint& point,
                       VectorIn nearest, double length, Measures& measures) {
  Oracle& set = *term.oracle;
  const double distance =
      std::sqrt(SquaredDistance(context, point.image, nearest));
  if (distance == 0) return;
  const double natural = std::max(length, problem.lengths.point);
  double size = set.Magnitude(context, nearest);
  size = std::max(size, distance);
  if (set.lengths().point == 0) {
    size = std::max(size, kConeShare * std::sqrt(term.squared_norm) * natural);
  } else {
    size = std::max(size, kConeShare * kConeShare * set.lengths().point);
  }
  double relative = std::max(distance / size, set.Excess(context, point.image));
  if (term.metric) {
    // A row that is written small must still hold.
    const double scaled =
        (point.image - nearest).cwiseProduct(term.metric->row_scales()).norm();
    relative = std::max(relative, scaled / std::max(natural, scaled));
  }
  measures.infeasibility = std::max(measures.infeasibility, relative);
  measures.slack += std::abs(Dot(context, point.multipliers, point.image) -
                             Dot(context, point.multipliers, nearest));
}

}  // namespace

double Measures::Size() const { return std::max(std::abs(objective), floor); }

double Measures::GapTo(double bound) const {
  return Ratio(std::abs(objective - bound), std::max(Size(), std::abs(bound)));
}

Measures Measure(Context& context, const Problem& problem, const Point& point,
                 double origin, Effort effort) {
  Measures measures{
      .objective = SmoothValue(context, problem, point.view) + point.value,
      .floor = kDataShare * origin};
  const double length = problem.block->Length(context, point.view);
  if (problem.linear.size() > 0) {
    measures.floor =
        std::max({measures.floor,
                  kCancellationShare *
                      problem.linear.cwiseProduct(point.view).lpNorm<1>(),
                  kDataShare * problem.linear.norm() *
                      std::clamp(length, 1e-2 * problem.lengths.point,
                                 1e3 * problem.lengths.point)});
  }
  Vector nearest;
  for (size_t i = 0; i < problem.terms.size(); ++i) {
    const Term& term = problem.terms[i];
    const TermPoint& at = point.terms[i];
    const bool exact = term.oracle->IsCheap() || effort == Effort::kExact;
    if (!term.oracle->IsSet()) {
      measures.objective +=
          exact ? term.oracle->Value(context, at.image) : at.value;
    } else if (exact && term.oracle->IsExact()) {
      nearest.resize(at.image.size());
      term.oracle->Project(context, at.image, nearest);
      MeasureConstraint(context, problem, term, at, nearest, length, measures);
    } else {
      // y is in the set, so this errs on the safe side.
      MeasureConstraint(context, problem, term, at, at.y, length, measures);
    }
  }
  return measures;
}

double ObjectiveAtOrigin(Context& context, const Problem& problem) {
  const auto value = [&](Oracle* oracle, Index size) {
    if (oracle == nullptr || oracle->lengths().point == 0) return 0.0;
    return oracle->Value(context, Zeros(context, size));
  };
  const Index size = problem.block->view_size();
  double sum = std::abs(SmoothValue(context, problem, Zeros(context, size))) +
               value(problem.block->oracle(), size);
  for (const Term& term : problem.terms) {
    sum += value(term.oracle.get(), term.map->image_size());
  }
  if (sum > 0) return sum;
  // Then only what the penalties charge for a point of natural size is left.
  sum = problem.lengths.subgradient;
  for (const Term& term : problem.terms) {
    sum += term.oracle->lengths().subgradient * std::sqrt(term.squared_norm);
  }
  return problem.linear.size() > 0 ? 0 : sum * problem.lengths.point;
}

}  // namespace wpmm::solver
