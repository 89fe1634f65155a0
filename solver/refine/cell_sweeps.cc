#include "solver/refine/cell_sweeps.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/refine/cell_sweeper.h"
#include "solver/refine/relaxation.h"

namespace wpmm::solver {
namespace {

// Below this size, full decompositions or Newton steps are as quick.
constexpr Index kLeastSweptRows = 100;
// The most rows, over the cells of the matrix, beside a trace or a face.
constexpr double kMostFixedShare = 1.0 / 12;
// Sweeps in a round, whose figures cost about one; and rounds in an iteration.
constexpr int kRoundSweeps = 10;
constexpr int kMostRounds = 100;
// Where multipliers move with the rows, more overshoot or a longer dual step
// sets them swinging. Both start low, while the point is still noise.
constexpr double kBoundedRelaxation = 1.3;
constexpr double kCellDualStep = 0.5;
// A sum is visited from more rows. If the sweeps stall, they try the second.
constexpr double kSumDualStep = 0.3;
constexpr double kCalmDualStep = 0.12;
constexpr int kEasingSweeps = 20;
// The kernel's multipliers swing if its miss is this share of the gradient.
constexpr double kSwingingShare = 0.1;
// A sweep that gains this share of the allowed gap is worth a certificate.
constexpr double kCellGainShare = 0.002;
// Below this gradient the spectrum has taken shape; a tenth of it, where no
// edge is bounded. Columns are then added if the weakest has this share of the
// mean weight, and doubled if it has the last figure.
constexpr double kShapedGradient = 0.03;
constexpr double kBusyShare = 0.02;
constexpr double kCrowdedShare = 0.15;
// They are also added after this many failed certificates; under sums, after
// one, if all are busy.
constexpr int kMostFailures = 3;
// The noise that a warm start keeps, so that no column is stuck at zero.
constexpr double kWarmNoise = 1e-3;
// Single precision serves down to this gap, relative to the objective's terms,
// and is not to blame for a residual above the second figure.
constexpr double kSingleCellGap = 5e-6;
constexpr double kFineResidual = 1e-3;
// The sweeps give up if they have not halved their residual in this many more
// than they took to reach it.
constexpr int kCellPatience = 400;

class CellSweeps final : public Refiner {
 public:
  CellSweeps(PsdBlock& block, CellProgram program)
      : block_(block),
        program_(std::move(program)),
        bounded_(std::ranges::any_of(program_.edges, [](const auto& edge) {
          return edge.constraint >= 0;
        })) {}

  bool Leads() const override { return leads_; }
  bool Spent() const override { return !leads_; }

  Outcome Refine(Context& context, const Model& model, const Request& request,
                 Point& point) override {
    if (state_.v.size() == 0) Begin(context, point);
    if (request.shortfall > 0) {
      gain_share_ /= std::clamp(request.shortfall, 2.0, 10.0);
      if (published_ && (++failures_ >= kMostFailures ||
                         (HasSums() && WeakestShare() > kBusyShare)))
        Widen(context);
    }
    if (!leads_) return Outcome::kIdle;
    precise_ |= request.tolerance < kSingleCellGap;
    constant_ = model.constant;
    // What the sweeps have reached is kept, even if the solve is to stop.
    const Context::Uninterrupted guard(context);
    Outcome outcome = Outcome::kIdle;
    if (!precise_) outcome = Run<float>(context, request);
    if (outcome == Outcome::kIdle && leads_)
      outcome = Run<double>(context, request);
    if (outcome != Outcome::kIdle) Publish(context, point);
    return outcome;
  }

 private:
  static constexpr Index kStep = kernels::kRelaxWidth;

  bool HasSums() const { return program_.sums.pattern.rows() > 0; }

  // The oracle takes over where the rank is capped, or decompositions are
  // cheaper.
  bool Allows(Context& context, Index width) {
    leads_ = (HasSums() ? 2 : 4) * width < block_.layout().rows() &&
             block_.AllowRank(context, width) == width;
    return leads_;
  }

  // New cuts call for new directions, which would take long to grow from faint
  // noise. So there it is as loud as the point, in the busy columns and some
  // more.
  void Begin(Context& context, const Point& point) {
    const Vector& weights = block_.factors().s;
    Index rank = block_.Rank();
    const bool cuts = HasSums() && rank > 0;
    if (cuts)
      rank = (weights.array() > kBusyShare / 2 * weights.mean()).count();
    const Index width =
        kStep * std::max<Index>(bounded_ ? 2 : 1,
                                (rank + kStep - 1) / kStep + (cuts ? 1 : 0));
    if (!Allows(context, width)) return;
    state_ = CellState::Cold(context, program_, width);
    if (rank == 0) return;
    state_.Resume(program_, block_.Factor(context).leftCols(rank),
                  cuts ? 1 : kWarmNoise, point.terms[0].multipliers);
    sweeps_ = improved_at_ = widened_at_ = kEasingSweeps;
    calmed_ = true;
  }

  void Publish(Context& context, Point& point) {
    Matrix v = state_.v;
    block_.gradient().Confine(context, v);
    point.value =
        block_.Replace(context, EigenOfSquare(context, v), point.view);
    state_.WriteMultipliers(program_, point.terms[0].multipliers);
    published_ = true;
  }

  double WeakestShare() const {
    if (figures_.spectrum.size() == 0) return 0;
    return figures_.spectrum.minCoeff() / figures_.spectrum.mean();
  }

  // Once the gains have ended, a busy column is one of many that would do.
  bool LacksColumns(double allowed) const {
    return figures_.gradient < kShapedGradient / (bounded_ ? 1 : 10) &&
           figures_.gain > 10 * kCellGainShare * allowed &&
           sweeps_ > widened_at_ + widened_at_ / 4 + 3 * kRoundSweeps &&
           WeakestShare() > kBusyShare;
  }

  // With far too few columns, the rows swing and never take shape.
  bool IsCramped() const {
    const int since = std::max(improved_at_, widened_at_);
    return bounded_ && figures_.gradient >= kShapedGradient &&
           sweeps_ > since + since / 4 + 3 * kRoundSweeps &&
           WeakestShare() > kCrowdedShare;
  }

  void Widen(Context& context) {
    const Index old = state_.v.cols();
    const Index width =
        WeakestShare() > kCrowdedShare
            ? 2 * old
            : old + kStep * std::max<Index>(1, old / (2 * kStep));
    if (!Allows(context, width)) return;
    state_.Widen(context, program_, width);
    widened_at_ = sweeps_;
    failures_ = 0;
    gain_share_ = kCellGainShare;
    least_residual_ = kInfinity;
    relaxation_.ForgetGain();
  }

  // Constraints that outnumber the unknowns leave their multipliers free in
  // many directions. The first, wild sweeps put noise there that no later one
  // would take out, and that spoils the certificate.
  void CalmSpareMultipliers() {
    constexpr double kNearlyFeasible = 0.02;
    if (calmed_ || figures_.infeasibility > kNearlyFeasible) return;
    calmed_ = true;
    const Vector& spectrum = figures_.spectrum;
    const Index rank =
        (spectrum.array() > kBusyShare * spectrum.mean()).count();
    if (figures_.biting > Real(rank * state_.v.rows())) state_.multipliers /= 2;
  }

  void WatchProgress(double allowed) {
    const double residual = std::max(figures_.infeasibility, figures_.gradient);
    const bool fine = residual < kFineResidual;
    if (residual < least_residual_ / 2) {
      least_residual_ = residual;
      improved_at_ = sweeps_;
    } else if (sweeps_ > 2 * improved_at_ + kCellPatience) {
      const bool calms = !fine && dual_step_ == kSumDualStep;
      if (calms) dual_step_ = kCalmDualStep;
      leads_ = calms || (fine && !std::exchange(precise_, true));
      improved_at_ = sweeps_ / 2;
    }
    precise_ |= fine && allowed < kSingleCellGap * figures_.terms;
  }

  template <typename T>
  void Round(Context& context, CellSweeper<T>& sweeper) {
    const bool cautious =
        bounded_ || figures_.infeasibility > kSwingingShare * figures_.gradient;
    const double eased = Real(sweeps_) / kEasingSweeps;
    sweeper.Load(context);
    for (int i = 0; i < kRoundSweeps && !context.Stopping(); ++i) {
      relaxation_.Observe(sweeper.Sweep(
          context, {cautious ? std::min(kBoundedRelaxation, 1 + eased)
                             : relaxation_.value(),
                    dual_step_ * std::min(0.25 + eased, 1.0)}));
      context.Announce(Phase::kSweeping, InnerStep{});
    }
    sweeps_ += kRoundSweeps;
    figures_ = sweeper.Unload(context);
  }

  template <typename T>
  void Cool(Context& context, CellSweeper<T>& sweeper) {
    constexpr int kPlainSweeps = 3;
    sweeper.Load(context);
    const int count = bounded_ ? kPlainSweeps : relaxation_.CoolingSweeps();
    for (int i = 0; i < count && !context.Stopping(); ++i) {
      sweeper.Sweep(context,
                    {bounded_ ? 1 : relaxation_.Cooled(i), dual_step_});
    }
    figures_ = sweeper.Unload(context);
  }

  // kIdle if the arithmetic has failed, or has to go on in double precision.
  template <typename T>
  Outcome Run(Context& context, const Request& request) {
    CellSweeper<T> sweeper(program_, state_);
    const int earliest = request.shortfall > 0 ? sweeps_ + sweeps_ / 4 : 0;
    for (int i = 0; i < kMostRounds && leads_ && !context.Stopping(); ++i) {
      Round(context, sweeper);
      const double objective = constant_ + figures_.objective;
      leads_ = std::isfinite(objective + figures_.slack + figures_.gradient);
      if (!leads_) return Outcome::kIdle;
      context.Announce(Phase::kSweeping,
                       InnerStep{objective, figures_.infeasibility});
      const double allowed = std::max(request.tolerance * std::abs(objective),
                                      published_ ? request.allowed_gap : 0);
      if (sweeps_ >= earliest && 3 * figures_.slack <= allowed &&
          figures_.infeasibility <= 0.9 * request.tolerance &&
          figures_.gain <= gain_share_ * allowed) {
        Cool(context, sweeper);
        return Outcome::kSettled;
      }
      WatchProgress(allowed);
      if (!leads_) break;
      if (precise_ && sizeof(T) < sizeof(double)) return Outcome::kIdle;
      CalmSpareMultipliers();
      if (LacksColumns(allowed) || IsCramped()) Widen(context);
    }
    return Outcome::kSolving;
  }

  PsdBlock& block_;
  CellProgram program_;
  bool bounded_;  // Whether any edge is.
  CellState state_;
  CellFigures figures_;
  Relaxation relaxation_;
  double dual_step_ = HasSums() ? kSumDualStep : kCellDualStep;
  double constant_ = 0;
  bool leads_ = true;
  bool precise_ = false;
  bool calmed_ = false;
  bool published_ = false;
  int sweeps_ = 0;
  int widened_at_ = 0;
  int failures_ = 0;  // Of certificates, since then.
  int improved_at_ = 0;
  double least_residual_ = kInfinity;
  double gain_share_ = kCellGainShare;
};

}  // namespace

std::unique_ptr<Refiner> MakeCellSweeps(PsdBlock& block, VectorIn linear,
                                        const Sparse& a, VectorIn lower,
                                        VectorIn upper) {
  if (block.layout().rows() < kLeastSweptRows) return nullptr;
  std::optional<CellProgram> program =
      CellProgram::Of(block.layout(), block.kernel(), linear, a, lower, upper);
  if (!program) return nullptr;
  // Splitting is quicker where so many rows meet a trace or a face, or where so
  // many equalities are on sums.
  const double most =
      kMostFixedShare * std::pow(Real(block.layout().rows()), 2);
  if ((program->trace_constraint >= 0 || block.kernel().cols() > 0) &&
      Real(lower.size()) > most)
    return nullptr;
  if (program->sums.pattern.rows() > 0 &&
      Real((lower.array() == upper.array()).count()) > most)
    return nullptr;
  return std::make_unique<CellSweeps>(block, *std::move(program));
}

}  // namespace wpmm::solver
