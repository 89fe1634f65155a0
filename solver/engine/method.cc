#include "solver/engine/method.h"

#include <algorithm>
#include <cmath>

#include "solver/engine/adaptive_method.h"
#include "solver/engine/cgal_method.h"
#include "solver/engine/paper_method.h"

namespace wpmm::solver {

void Method::Start(const Arrays& warm_start, int iterations_done) {
  Block& block = *problem_.block;
  const bool guess = warm_start.empty() && problem_.start.contains("x");
  point_.view.resize(block.view_size());
  proposal_.view.resize(block.view_size());
  point_.value =
      block.Start(context_, warm_start.empty() ? problem_.start : warm_start,
                  "", point_.view);

  const auto dual = warm_start.find("dual");
  Index offset = 0;
  for (Term& term : problem_.terms) {
    const Index size = term.map->image_size();
    term.squared_norm = term.map->EstimateSquaredNorm(context_);
    TermPoint& at = point_.terms.emplace_back(
        TermPoint{Vector(size), Vector(size), Zeros(context_, size)});
    proposal_.terms.push_back({Vector(size), Vector(size), Vector(size)});
    if (dual != warm_start.end()) {
      at.multipliers = dual->second.values.segment(offset, size);
    }
    offset += size;
    term.map->Apply(context_, guess ? problem_.start["x"].values : point_.view,
                    at.image);
    term.oracle->Project(context_, at.image, at.y);
    term.oracle->Commit(1);
    if (term.oracle->IsCheap() || SquaredNorm(context_, at.y) > 0) {
      at.value = term.oracle->Value(context_, at.y);
    }
  }
  if (guess) RenewImages(point_);
  for (const auto& term : problem_.smooth) {
    smoothness_ += term->Smoothness(context_);
  }
  length_ = block.Length(context_, point_.view);
  FindNaturalLength();
  const auto penalty = warm_start.find("penalty");
  const bool known = penalty != warm_start.end() &&
                     penalty->second.values.size() == 1 &&
                     penalty->second.values[0] > 0;
  Begin(known ? std::optional(penalty->second.values[0]) : std::nullopt,
        iterations_done);
}

// Every part of the problem suggests a length for x. The least is safest, since
// a loose bound suggests far too much.
void Method::FindNaturalLength() {
  double& length = problem_.lengths.point;
  const auto suggest = [&](double other) {
    if (other > 0 && other < kInfinity && (length == 0 || other < length)) {
      length = other;
    }
  };
  if (smoothness_ > 0) {
    SmoothGradient(context_, problem_, Zeros(context_, point_.view.size()),
                   gradient_);
    suggest(std::sqrt(SquaredNorm(context_, gradient_)) / smoothness_);
  }
  for (const Term& term : problem_.terms) {
    const double size = term.oracle->lengths().point;
    if (!term.metric) {
      suggest(size / std::sqrt(term.squared_norm));
      continue;
    }
    const Vector origin = Vector::Zero(term.map->image_size());
    Vector nearest(origin.size());
    term.oracle->Project(context_, origin, nearest);
    const double forced =
        WeightedSquaredDistance(context_, term, nearest, origin);
    // Inconsistent rows make the weighted length meaningless.
    const double plain = nearest.cwiseProduct(term.metric->row_scales()).norm();
    suggest(forced > 0 ? std::min(std::sqrt(forced), 100 * plain)
                       : size / std::sqrt(term.squared_norm));
  }
}

Multipliers Method::BestMultipliers() {
  Multipliers result(problem_.terms.size());
  for (size_t i = 0; i < result.size(); ++i) {
    ShiftMultipliers(context_, problem_.terms[i], Output().terms[i], penalty_,
                     result[i]);
  }
  return result;
}

void Method::RenewImages(Point& point) {
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    problem_.terms[i].map->Apply(context_, point.view, point.terms[i].image);
  }
}

void Method::ComputeGradient(double coefficient) {
  SmoothGradient(context_, problem_, point_.view, gradient_);
  double squared_size = SquaredNorm(context_, gradient_);
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    const Term& term = problem_.terms[i];
    Vector& shifted = proposal_.terms[i].multipliers;
    ShiftMultipliers(context_, term, point_.terms[i], coefficient, shifted);
    term.map->AddAdjoint(context_, shifted, gradient_);
  }
  squared_size = std::max(squared_size, SquaredNorm(context_, gradient_));
  if (squared_size == 0 ||
      problem_.smooth.size() + problem_.linear.size() == 0) {
    for (size_t i = 0; i < problem_.terms.size(); ++i) {
      const Term& term = problem_.terms[i];
      if (term.metric) continue;
      squared_size =
          std::max(squared_size,
                   term.squared_norm *
                       SquaredNorm(context_, proposal_.terms[i].multipliers));
    }
  }
  gradient_size_ = std::sqrt(squared_size);
}

void Method::MinimizeOverY(double penalty) {
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    const Term& term = problem_.terms[i];
    TermPoint& at = point_.terms[i];
    Vector& shifted = proposal_.terms[i].multipliers;
    const double step = 1 / (penalty * term.weight);
    context_.ForChunks(shifted.size(), [&](Index from, Index length) {
      auto part = shifted.segment(from, length);
      part = step * at.multipliers.segment(from, length);
      if (term.metric) {
        part.array() /=
            term.metric->row_scales().segment(from, length).array().square();
      }
      part += at.image.segment(from, length);
    });
    Vector& y = proposal_.terms[i].y;
    at.value = term.oracle->Prox(context_, shifted, step, y);
    at.y.swap(y);
    term.oracle->Commit(1);
  }
}

double Method::MoveMultipliers(double step) {
  double squares = 0;
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    TermPoint& at = point_.terms[i];
    squares +=
        ShiftMultipliers(context_, problem_.terms[i], at, step, at.multipliers);
  }
  return std::sqrt(std::max(squares, 0.0));
}

void Method::MeasureResiduals(double distance, double residual) {
  // Where the solution or its gradient is zero, the data give the scale.
  constexpr double kLeastShare = 1e-6;
  length_ = problem_.block->Length(context_, point_.view);
  primal_residual_ = Ratio(
      residual,
      std::max({length_, residual, kLeastShare * problem_.lengths.point}));
  dual_residual_ =
      Ratio(distance / step_,
            std::max({gradient_size_, distance / step_,
                      kLeastShare * smoothness_ * problem_.lengths.point}));
}

void Method::Blend(double fraction, VectorIn from, VectorOut to) {
  context_.ForChunks(to.size(), [&](Index at, Index length) {
    to.segment(at, length) = (1 - fraction) * to.segment(at, length) +
                             fraction * from.segment(at, length);
  });
}

absl::StatusOr<std::unique_ptr<Method>> MakeMethod(Context& context,
                                                   Problem& problem,
                                                   const Options& options) {
  if (options.method == MethodKind::kAuto) {
    return std::make_unique<AdaptiveMethod>(context, problem, options);
  }
  if (problem.block->oracle() == nullptr) {
    return absl::InvalidArgumentError(
        "the paper's method and CGAL need a single dense block");
  }
  if (options.method == MethodKind::kPaper) {
    return std::make_unique<PaperMethod>(context, problem, options.paper);
  }
  const auto is_set = [](const Term& term) { return term.oracle->IsSet(); };
  if (problem.block->kind() != Oracle::Kind::kBoundedSet ||
      !std::ranges::all_of(problem.terms, is_set)) {
    return absl::InvalidArgumentError(
        "CGAL needs a bounded set on x, and no penalties");
  }
  return std::make_unique<CgalMethod>(context, problem, options.cgal);
}

}  // namespace wpmm::solver
