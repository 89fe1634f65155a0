#include "solver/refine/alternating_fits.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "solver/linalg/dense.h"

namespace wpmm::solver {
namespace {

// Conjugate gradient steps for each row. They read cells that are in cache.
constexpr int kFitSteps = 2;
// Until the present columns fit, the oracle would take their misfit for more
// columns. So sweeps go on while one gains this share of the objective.
constexpr double kFitGain = 0.02;
// Within these counts: a sweep costs about as much as an oracle step.
constexpr int kLeastFits = 2;
constexpr int kMostFits = 12;
// A gain of this many allowed gaps leaves too much to come.
constexpr double kUnsettled = 10;

// The observed cells, by row or by column.
struct Observations {
  const Pattern* pattern;
  Vector targets, weights;  // One weight may stand for all.
};

// Minimises, over one row x, the sum over its cells of
// weight (<x, other row> - target)^2 / 2, plus ridge |x|^2 / 2.
class RowFit {
 public:
  // `squares` is the mean square of each column of `other`.
  RowFit(const Observations& cells, const Matrix& other, const Vector& squares,
         double ridge)
      : cells_(cells), other_(other), squares_(squares), ridge_(ridge) {}

  // Returns the gain.
  double Improve(Index row, Eigen::Map<Vector> x) {
    const Index first = cells_.pattern->starts[row];
    extent_[1] = cells_.pattern->starts[row + 1] - first;
    columns_ = cells_.pattern->indices.data() + first;
    if (std::ssize(buffer_) < extent_[1]) buffer_.resize(extent_[1]);
    const bool uniform = cells_.weights.size() == 1;
    const double mass = uniform
                            ? cells_.weights[0] * Real(extent_[1])
                            : cells_.weights.segment(first, extent_[1]).sum();
    scales_ = (mass * squares_.array() + ridge_).inverse();

    Differentiate(first, x, true, gradient_);
    direction_.setZero(x.size());
    double gain = 0;
    double last = 1;
    for (int step = 0; step < kFitSteps; ++step) {
      const double size = gradient_.cwiseAbs2().dot(scales_);
      direction_ = size / std::exchange(last, size) * direction_ -
                   scales_.cwiseProduct(gradient_);
      Differentiate(first, direction_, false, bend_);
      const double curvature = direction_.dot(bend_);
      if (!(curvature > 0)) break;
      x += size / curvature * direction_;
      gradient_ += size / curvature * bend_;
      gain += size * size / (2 * curvature);
    }
    return gain;
  }

 private:
  // The gradient at x; without `targets`, the Hessian times x.
  void Differentiate(Index first, VectorIn x, bool targets, Vector& out) {
    const Index width = x.size();
    const kernels::Rows row = {extent_.data(), columns_, 0, 1};
    const kernels::Block<const double> other = {other_.data(), width, width};
    Eigen::Map<Vector> misfit(buffer_.data(), extent_[1]);
    kernels::SampleProduct(row, {x.data(), width, width}, other, misfit.data());
    if (targets) misfit -= cells_.targets.segment(first, misfit.size());
    const bool uniform = cells_.weights.size() == 1;
    if (!uniform)
      misfit.array() *= cells_.weights.segment(first, misfit.size()).array();
    out.resize(width);
    kernels::SparseTimesBlock(row, misfit.data(), other,
                              {out.data(), width, width});
    out = (uniform ? cells_.weights[0] : 1) * out + ridge_ * x;
  }

  const Observations& cells_;
  const Matrix& other_;
  const Vector& squares_;
  double ridge_;
  std::array<int64_t, 2> extent_ = {0, 0};
  const int32_t* columns_ = nullptr;
  std::vector<double> buffer_;
  Vector scales_, gradient_, direction_, bend_;
};

class AlternatingFits final : public Refiner {
 public:
  AlternatingFits(LowRankBlock& block, const WeightedDistance& distance)
      : block_(block), distance_(distance) {}

  Outcome Refine(Context& context, const Model& model, const Request& request,
                 Point& point) override {
    if (block_.Rank() == 0) return Outcome::kIdle;
    if (by_row_.pattern == nullptr) Prepare(context);
    double objective = SmoothValue(context, model, point.view) + point.value;
    Factors x = block_.factors();
    const double before = objective;
    for (int sweep = 1;
         sweep <= kMostFits && x.s.size() > 0 && !context.Stopping(); ++sweep) {
      // Even factors of a decomposition have the least penalty.
      const Vector roots = x.s.cwiseSqrt();
      Matrix left = ScaleColumns(context, x.u.leftCols(roots.size()), roots);
      Matrix right = ScaleColumns(context, x.v.leftCols(roots.size()), roots);
      double gain = FitRows(context, by_row_, right, x.s, left);
      gain += FitRows(context, by_column_, left, x.s, right);
      x = SvdOfProduct(context, left, right);
      objective -= gain;
      context.Announce(Phase::kSweeping, InnerStep{objective, 0.0});
      if (sweep >= kLeastFits && gain <= kFitGain * objective) break;
    }
    point.value = block_.Replace(context, std::move(x), point.view);
    // A certificate costs several iterations, so it waits for the gains to end.
    return before - objective > kUnsettled * request.allowed_gap
               ? Outcome::kSolving
               : Outcome::kMoved;
  }

 private:
  void Prepare(Context& context) {
    by_row_ = {&block_.layout().pattern(), distance_.target(),
               distance_.weights()};
    by_column_ = {.pattern = &block_.transposed(),
                  .weights = distance_.weights()};
    Gather(context, by_row_.targets, block_.sources(), by_column_.targets);
    if (distance_.uniform()) return;
    Gather(context, by_row_.weights, block_.sources(), by_column_.weights);
  }

  // `values` are about the squared lengths of the columns of `other`.
  double FitRows(Context& context, const Observations& cells,
                 const Matrix& other, const Vector& values, Matrix& own) const {
    const Vector squares = values / Real(other.rows());
    const double cost =
        2 * (kFitSteps + 1) * Real(cells.pattern->size() * own.cols());
    Vector gains = Vector::Zero(context.threads());
    context.ParallelFor(own.rows(), cost, [&](Index row, Index end, int slot) {
      RowFit fit(cells, other, squares, block_.spectrum().Value(1));
      double gain = 0;
      for (; row < end; ++row)
        gain += fit.Improve(row, {&own(row, 0), own.cols()});
      gains[slot] += gain;
    });
    return gains.sum();
  }

  LowRankBlock& block_;
  const WeightedDistance& distance_;
  Observations by_row_ = {}, by_column_ = {};
};

}  // namespace

std::unique_ptr<Refiner> MakeAlternatingFits(LowRankBlock& block,
                                             const WeightedDistance& distance) {
  return std::make_unique<AlternatingFits>(block, distance);
}

}  // namespace wpmm::solver
