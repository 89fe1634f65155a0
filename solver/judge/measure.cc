#include "solver/judge/measure.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/linalg/miss_kernels.h"
#include "solver/linalg/quantile.h"
#include "solver/oracles/box.h"

namespace wpmm::solver {
namespace {

const Box* AsRows(const Term& term) {
  const auto* box = dynamic_cast<const Box*>(term.oracle.get());
  return box != nullptr && !box->whole_space() ? box : nullptr;
}

}  // namespace

Measurer::Measurer(Context& context, const Problem& problem)
    : context_(context), problem_(problem) {
  for (const Term& term : problem.terms) {
    Vector& lengths = row_lengths_.emplace_back();
    if (AsRows(term) == nullptr) continue;
    lengths.resize(term.map->image_size());
    term.map->ApplySizes(context, Vector::Ones(term.map->input_size()),
                         lengths);
  }
  FindCellSize();
  FindObjectiveSizes();
}

// From the rows that keep x away from zero, since any other may be loose.
void Measurer::FindCellSize() {
  std::vector<double> forced;
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    const Box* box = AsRows(problem_.terms[i]);
    for (Index row = 0; box != nullptr && row < box->lower().size(); ++row) {
      const double side = std::clamp(0.0, box->lower()[row], box->upper()[row]);
      if (side != 0 && row_lengths_[i][row] > 0) {
        forced.push_back(std::abs(side) / row_lengths_[i][row]);
      }
    }
  }
  if (!forced.empty()) {
    cell_size_ = Quantile(std::move(forced), 0.5);
  } else if (const double length = problem_.known.lengths.point; length > 0) {
    cell_size_ = length / std::sqrt(Real(problem_.block->view_size()));
  }
}

void Measurer::FindObjectiveSizes() {
  const Lengths& lengths = problem_.known.lengths;
  const auto at_zero = [&](Oracle* oracle, Index size) {
    if (oracle == nullptr || oracle->lengths().point == 0) return 0.0;
    return oracle->Value(context_, Zeros(context_, size));
  };
  const Index size = problem_.block->view_size();
  penalties_ = at_zero(problem_.block->oracle(), size);
  double slope = lengths.subgradient;
  for (const Term& term : problem_.terms) {
    penalties_ += at_zero(term.oracle.get(), term.map->image_size());
    slope += term.oracle->lengths().subgradient * std::sqrt(term.squared_norm);
  }
  for (const auto& term : problem_.smooth) {
    (term->IsSumOfSquares() ? squares_ : penalties_) +=
        std::abs(term->Value(context_, Zeros(context_, size)));
  }
  squares_ = std::max(squares_, problem_.known.squares_at_origin);

  // A heavy penalty says nothing of the other costs.
  std::vector<double> costs;
  const Index stride = 1 + problem_.linear.size() / 100'000;
  for (Index k = 0; k < problem_.linear.size(); k += stride) {
    if (problem_.linear[k] != 0) costs.push_back(std::abs(problem_.linear[k]));
  }
  if (!costs.empty()) slope = Quantile(std::move(costs), 0.25);
  least_terms_ = kVanishingShare * cell_size_ * slope;
  if (squares_ == 0 && slope == 0) {
    squares_ =
        kVanishingShare * problem_.known.smoothness * cell_size_ * cell_size_;
  }
}

double Measurer::TallyRows(Index index, const Point& point,
                           Measures& measures) {
  const Term& term = problem_.terms[index];
  const Box& box = *AsRows(term);
  const TermPoint& at = point.terms[index];
  if (cell_sizes_.size() == 0) {
    cell_sizes_.resize(point.view.size());
    problem_.block->CellSizes(point.view, cell_sizes_);
  }
  const bool same = dynamic_cast<const IdentityMap*>(term.map.get()) != nullptr;
  if (!same) {
    scratch_.resize(at.image.size());
    term.map->ApplySizes(context_, cell_sizes_, scratch_);
  }
  // Where all rows are alike, the first run stands for each, from the cache.
  constexpr Index kRun = 512;
  kernels::MissSums sums;
  for (Index row = 0; row < at.image.size(); row += kRun) {
    const Index sides = box.uniform() ? 0 : row;
    kernels::AddMisses({.values = &at.image[row],
                        .lower = &box.lower()[sides],
                        .upper = &box.upper()[sides],
                        .terms = &(same ? cell_sizes_ : scratch_)[row],
                        .lengths = &row_lengths_[index][same ? 0 : row],
                        .multipliers = &at.multipliers[row],
                        .count = std::min(kRun, at.image.size() - row),
                        .zero = kZeroSide * cell_size_,
                        .floor = kVanishingShare * cell_size_},
                       row, sums);
  }
  const Index name = problem_.terms.size() > 1 ? index : -1;
  RowTally({sums.worst, name, sums.worst_row}, sums.misses, sums.sizes)
      .Into(measures);
  // Worths of opposite signs may cancel by chance.
  constexpr double kChanceShare = 0.1;
  return std::max(std::abs(sums.worth),
                  kChanceShare * std::sqrt(sums.squared_worth));
}

double Measurer::TallySet(Index index, const TermPoint& at, VectorIn nearest,
                          Measures& measures) const {
  const Term& term = problem_.terms[index];
  Oracle& set = *term.oracle;
  const double distance =
      std::sqrt(SquaredDistance(context_, at.image, nearest));
  if (distance == 0) return 0;
  const double natural = std::sqrt(term.squared_norm) * cell_size_;
  const double own = set.lengths().point;
  const double size = std::max(
      {distance, set.Magnitude(context_, nearest),
       kVanishingShare * (own > 0 ? std::min(own, natural) : natural)});
  const double share =
      std::max(distance / size, set.Excess(context_, at.image));
  measures.infeasibility = std::max(measures.infeasibility, share);
  if (share > measures.worst.share) {
    measures.worst = {share, problem_.terms.size() > 1 ? index : -1};
  }
  return std::abs(Dot(context_, at.multipliers, at.image) -
                  Dot(context_, at.multipliers, nearest));
}

Measures Measurer::Of(const Point& point, Effort effort) {
  Measures measures{
      .objective = SmoothValue(context_, problem_, point.view) + point.value,
      .squares = squares_};
  cell_sizes_.resize(0);
  for (Index i = 0; i < std::ssize(problem_.terms); ++i) {
    Oracle& oracle = *problem_.terms[i].oracle;
    const TermPoint& at = point.terms[i];
    const bool exact = oracle.IsCheap() || effort == Effort::kExact;
    if (!oracle.IsSet()) {
      measures.objective += exact ? oracle.Value(context_, at.image) : at.value;
    } else if (row_lengths_[i].size() > 0) {
      measures.slack += TallyRows(i, point, measures);
    } else if (exact && oracle.IsExact()) {
      scratch_.resize(at.image.size());
      oracle.Project(context_, at.image, scratch_);
      measures.slack += TallySet(i, at, scratch_, measures);
    } else {
      // y is in the set, so this errs on the safe side.
      measures.slack += TallySet(i, at, at.y, measures);
    }
  }
  measures.flat = !problem_.HasObjective();
  if (measures.flat) measures.slack = 0;
  measures.terms = std::abs(problem_.constant) + penalties_;
  if (problem_.linear.size() > 0) {
    measures.terms += problem_.linear.cwiseProduct(point.view).lpNorm<1>();
  }
  measures.terms = std::max(measures.terms, least_terms_);
  return measures;
}

}  // namespace wpmm::solver
