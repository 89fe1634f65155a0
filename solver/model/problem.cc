#include "solver/model/problem.h"

#include "solver/linalg/kernels.h"

namespace wpmm::solver {

double SmoothValue(Context& context, const Problem& problem, VectorIn view) {
  double value = problem.constant;
  if (problem.linear.size() > 0) value += Dot(context, problem.linear, view);
  for (const auto& term : problem.smooth) value += term->Value(context, view);
  return value;
}

void SmoothGradient(Context& context, const Problem& problem, VectorIn view,
                    Vector& gradient) {
  gradient.resize(view.size());
  context.ForChunks(view.size(), [&](Index at, Index length) {
    if (problem.linear.size() > 0) {
      gradient.segment(at, length) = problem.linear.segment(at, length);
    } else {
      gradient.segment(at, length).setZero();
    }
  });
  for (const auto& term : problem.smooth) {
    term->AddGradient(context, view, gradient);
  }
}

double SmoothCurvature(Context& context, const Problem& problem, VectorIn from,
                       VectorIn to) {
  double curvature = 0;
  for (const auto& term : problem.smooth) {
    curvature += term->Curvature(context, from, to);
  }
  return curvature;
}

double ShiftMultipliers(Context& context, const Term& term,
                        const TermPoint& point, double scale, Vector& out) {
  if (term.metric) {
    Vector weighted = point.image - point.y;
    term.metric->Apply(weighted);
    out = point.multipliers + scale * weighted;
    return weighted.dot(point.image - point.y);
  }
  out.resize(point.y.size());
  return term.weight * context.SumChunks(out.size(), [&](Index at,
                                                         Index length) {
    return kernels::AddDifference(point.multipliers.data() + at,
                                  scale * term.weight, point.image.data() + at,
                                  point.y.data() + at, out.data() + at, length);
  });
}

double WeightedSquaredDistance(Context& context, const Term& term, VectorIn a,
                               VectorIn b) {
  if (!term.metric) return term.weight * SquaredDistance(context, a, b);
  Vector weighted = a - b;
  term.metric->Apply(weighted);
  return weighted.dot(a - b);
}

}  // namespace wpmm::solver
