#include "solver/engine/natural_scale.h"

#include <algorithm>
#include <cmath>

namespace wpmm::solver {
namespace {

// The length that some rows force on x, or else allow it.
double LengthFromRows(Context& context, const Term& term) {
  const Vector& scales = term.metric->row_scales();
  const Vector origin = Vector::Zero(term.map->image_size());
  Vector nearest(origin.size());
  term.oracle->Project(context, origin, nearest);
  const double forced = WeightedSquaredDistance(context, term, nearest, origin);
  // Inconsistent rows make the weighted length meaningless.
  const double plain = nearest.cwiseProduct(scales).norm();
  return forced > 0 ? std::min(std::sqrt(forced), 100 * plain)
                    : term.oracle->lengths().point * scales.minCoeff();
}

}  // namespace

// Every part of the problem suggests a length for x. The least is safest, since
// a loose bound suggests far too much.
void FindNaturalScale(Context& context, Problem& problem) {
  Knowledge& known = problem.known;
  const auto suggest = [&length = known.lengths.point](double other) {
    if (other > 0 && other < kInfinity && (length == 0 || other < length)) {
      length = other;
    }
  };
  for (Term& term : problem.terms) {
    if (term.metric) {
      suggest(LengthFromRows(context, term));
      continue;
    }
    term.squared_norm = term.map->EstimateSquaredNorm(context);
    suggest(term.oracle->lengths().point / std::sqrt(term.squared_norm));
  }
  known.smoothness = 0;
  for (const auto& term : problem.smooth) {
    known.smoothness += term->Smoothness(context);
  }
  if (known.smoothness == 0) return;
  Vector gradient;
  SmoothGradient(context, problem, Zeros(context, problem.block->view_size()),
                 gradient);
  suggest(std::sqrt(SquaredNorm(context, gradient)) / known.smoothness);
}

}  // namespace wpmm::solver
