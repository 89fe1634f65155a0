#include "solver/refine/alternating_fits.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <variant>

#include "solver/linalg/fit_kernels.h"

namespace wpmm::solver {
namespace {

// Until the present columns fit, the oracle would take their misfit for more
// columns. So sweeps go on while one gains this share of the objective.
constexpr double kFitGain = 0.02;
// Within these counts: a sweep costs about as much as an oracle step.
constexpr int kLeastFits = 2;
constexpr int kMostFits = 12;
// A gain of this many allowed gaps leaves too much to come.
constexpr double kUnsettled = 10;
// The fits take the lead once the oracle has added columns this many times in a
// row to a point that fitted, for it adds only a few at a time.
constexpr int kGrowthsToLead = 6;
// They then look at the spectrum after each few sweeps. A column is faint below
// this share of the natural value.
constexpr int kFitsPerLook = 5;
constexpr double kFaintFit = 0.005;
// Weak columns move slowly, and overshooting speeds them up. The oracle is
// better at it, once a sweep gains only this share of the allowed gap.
constexpr double kFitRelaxation = 1.6;
constexpr double kSettledFit = 0.003;
constexpr int kMostLooks = 30;

// The observed cells, in the precision of the sweeps and in a unit that makes
// their mean square and their mean weight 1.
template <typename T>
class Fitter {
 public:
  Fitter(Context& context, const LowRankBlock& block,
         const WeightedDistance& distance)
      : block_(block),
        unit_(distance.target().norm() /
              std::sqrt(Real(distance.target().size()))),
        weight_(distance.weights().mean()) {
    const auto both_ways = [&](const Vector& values, double unit, auto& out) {
      Vector by_column;
      Gather(context, values, block.sources(), by_column);
      out = {(values / unit).cast<T>(), (by_column / unit).cast<T>()};
    };
    both_ways(distance.target(), unit_, targets_);
    if (!distance.uniform()) both_ways(distance.weights(), weight_, weights_);
  }

  // Even factors of a decomposition have the least penalty. Columns up to
  // `rank` get noise as loud as the weakest.
  void Load(Context& context, const Factors& x, Index rank) {
    constexpr Index kStep = kernels::kRelaxWidth;
    const Index known = x.s.size();
    const Vector roots = (x.s / unit_).cwiseSqrt();
    values_.setZero((rank + kStep - 1) / kStep * kStep);
    values_.head(known) = x.s / unit_;
    values_.segment(known, rank - known).setConstant(values_[known - 1]);
    for (const int side : {0, 1}) {
      const Matrix& basis = side == 0 ? x.u : x.v;
      factors_[side].setZero(basis.rows(), values_.size());
      factors_[side].leftCols(known) =
          (basis.leftCols(known) * roots.asDiagonal()).cast<T>();
    }
    factors_[1].middleCols(known, rank - known) =
        (std::sqrt(3 * values_[rank - 1] / Real(x.v.rows())) *
         context.Uniform(x.v.rows(), rank - known))
            .cast<T>();
    rank_ = rank;
  }

  // Returns the gain at a relaxation of 1.
  double Sweep(Context& context, int steps, double relaxation) {
    Vector gains = Vector::Zero(context.threads());
    for (const int side : {0, 1}) {
      const Pattern& pattern =
          side == 0 ? block_.layout().pattern() : block_.transposed();
      const MatrixOf<T>& other = factors_[1 - side];
      const Index width = other.cols();
      const VectorOf<T> squares =
          (values_ / Real(other.rows())).template cast<T>();
      const kernels::FitTerms<T> terms{
          targets_[side].data(),
          weights_[side].size() > 0 ? weights_[side].data() : nullptr,
          static_cast<T>(block_.spectrum().Value(1) / (unit_ * weight_)),
          {other.data(), width, width},
          squares.data(),
          steps,
          static_cast<T>(relaxation)};
      context.ParallelFor(
          pattern.rows(), Real((steps + 1) * pattern.size() * width),
          [&](Index row, Index end, int slot) {
            gains[slot] +=
                kernels::FitRows(pattern.Slice(row, end), terms,
                                 {factors_[side].data(), width, width});
          });
    }
    return weight_ * unit_ * unit_ * gains.sum();
  }

  Factors Unload(Context& context) const {
    Factors x = SvdOfProduct(
        context, Matrix(factors_[0].leftCols(rank_).template cast<double>()),
        Matrix(factors_[1].leftCols(rank_).template cast<double>()));
    x.s *= unit_;
    return x;
  }

 private:
  const LowRankBlock& block_;
  double unit_, weight_;
  // By row, and by column.
  std::array<VectorOf<T>, 2> targets_, weights_;
  std::array<MatrixOf<T>, 2> factors_;
  Vector values_;  // About the squared lengths of their columns.
  Index rank_ = 0;
};

class AlternatingFits final : public Refiner {
 public:
  AlternatingFits(LowRankBlock& block, const WeightedDistance& distance)
      : block_(block), distance_(distance) {}

  bool Leads() const override { return leads_; }

  Outcome Refine(Context& context, const Model& model, const Request& request,
                 Point& point) override {
    if (block_.Rank() == 0) {
      leads_ = false;
      return Outcome::kIdle;
    }
    if (!fitter_) Prepare(context, request);
    objective_ = SmoothValue(context, model, point.view) + point.value;
    Factors x = block_.factors();
    const Outcome outcome = std::visit(
        [&](auto& fitter) {
          return leads_ ? Lead(context, request, fitter, x)
                        : Follow(context, request, fitter, x);
        },
        *fitter_);
    point.value = block_.Replace(context, std::move(x), point.view);
    return outcome;
  }

 private:
  // Rounding the cells to floats moves the residual's norm, which the
  // certificate holds against the penalty's weight.
  void Prepare(Context& context, const Request& request) {
    constexpr double kSingleNoise = 1e-6;
    const Layout& layout = block_.layout();
    const double noise =
        kSingleNoise * distance_.weights().maxCoeff() *
        distance_.target().norm() /
        std::sqrt(Real(std::min(layout.rows(), layout.columns())));
    if (noise < request.tolerance * block_.spectrum().Value(1)) {
      fitter_.emplace(Fitter<float>(context, block_, distance_));
    } else {
      fitter_.emplace(Fitter<double>(context, block_, distance_));
    }
  }

  template <typename T>
  Outcome Follow(Context& context, const Request& request, Fitter<T>& fitter,
                 Factors& x) {
    const double before = objective_;
    int sweeps = 0;
    while (sweeps < kMostFits && x.s.size() > 0 && !context.Stopping()) {
      fitter.Load(context, x, x.s.size());
      const double gain = looks_ > 0 ? fitter.Sweep(context, 1, kFitRelaxation)
                                     : fitter.Sweep(context, 2, 1);
      x = fitter.Unload(context);
      objective_ -= gain;
      context.Announce(Phase::kSweeping, InnerStep{objective_, 0.0});
      if (++sweeps >= kLeastFits && gain <= kFitGain * objective_) break;
    }
    const bool grew = x.s.size() > std::exchange(rank_, x.s.size());
    growths_ = grew && sweeps == kLeastFits ? growths_ + 1 : 0;
    leads_ =
        growths_ >= kGrowthsToLead && looks_ == 0 && !block_.decomposes_fully();
    // A certificate costs several iterations, so it waits for the gains to end.
    return before - objective_ > kUnsettled * request.allowed_gap
               ? Outcome::kSolving
               : Outcome::kMoved;
  }

  // The singular value at which a mean row's cells weigh as much as the ridge.
  double NaturalValue() const {
    const Layout& layout = block_.layout();
    return block_.spectrum().Value(1) * Real(layout.rows()) *
           Real(layout.columns()) /
           (distance_.weights().mean() * Real(layout.size()));
  }

  // Doubles the columns until some fade, and then lets them settle. Faint ones
  // are kept at a floor, from which they can grow once they find a direction.
  template <typename T>
  Outcome Lead(Context& context, const Request& request, Fitter<T>& fitter,
               Factors& x) {
    if (looks_ == 0) floor_ = kFaintFit * NaturalValue();
    Index rank = x.s.size();
    const Index faded = (x.s.array() < floor_).count();
    if (searching_ && looks_ % 2 == 0) {
      const Index side = std::min(x.u.rows(), x.v.rows());
      searching_ = 8 * faded < rank && 8 * rank < side && !block_.AtRankCap();
      if (searching_) rank = block_.AllowRank(context, 2 * rank);
    }
    if (!searching_) floor_ /= 3;
    x.s = x.s.cwiseMax(floor_);
    fitter.Load(context, x, rank);
    double gain = 0;
    for (int i = 0; i < kFitsPerLook && !context.Stopping(); ++i) {
      gain = fitter.Sweep(context, 1,
                          rank > x.s.size() && i == 0 ? 1 : kFitRelaxation);
      context.Announce(Phase::kSweeping, InnerStep{});
    }
    x = fitter.Unload(context);
    leads_ = ++looks_ < kMostLooks &&
             (searching_ || gain > kSettledFit * request.allowed_gap);
    return Outcome::kSolving;
  }

  LowRankBlock& block_;
  const WeightedDistance& distance_;
  std::optional<std::variant<Fitter<float>, Fitter<double>>> fitter_;
  double objective_ = 0;
  Index rank_ = 0;
  int growths_ = 0;
  bool leads_ = false;
  bool searching_ = true;
  int looks_ = 0;
  double floor_ = 0;
};

}  // namespace

std::unique_ptr<Refiner> MakeAlternatingFits(LowRankBlock& block,
                                             const WeightedDistance& distance) {
  return std::make_unique<AlternatingFits>(block, distance);
}

}  // namespace wpmm::solver
