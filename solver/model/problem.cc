#include "solver/model/problem.h"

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

void ShiftMultipliers(Context& context, const Term& term,
                      const TermPoint& point, double scale, Vector& out) {
  if (term.metric) {
    Vector residual = point.image - point.y;
    term.metric->Apply(residual);
    out = point.multipliers + scale * residual;
    return;
  }
  out.resize(point.y.size());
  context.ForChunks(out.size(), [&](Index at, Index length) {
    out.segment(at, length) =
        point.multipliers.segment(at, length) +
        scale * term.weight *
            (point.image.segment(at, length) - point.y.segment(at, length));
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
