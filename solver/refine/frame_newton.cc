#include "solver/refine/frame_newton.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/linalg/conjugate_gradients.h"
#include "solver/linalg/dense.h"
#include "solver/refine/factor_descent.h"
#include "solver/refine/frames.h"

namespace wpmm::solver {
namespace {

// The factorisation may cost as much as these many products with the cost.
constexpr double kFactorInProducts = 3000;
// Inverse iterations for the start, and for columns that are added.
constexpr int kStartSolves = 4;
constexpr int kWideningSolves = 30;
// Failed certificates, each of which adds columns, before the oracle takes
// over.
constexpr int kMostWidenings = 4;
// Newton steps in an iteration, and in all.
constexpr int kFrameSteps = 40;
constexpr int kMostFrameSteps = 400;
// Conjugate gradients stop at these many steps, or this share of the squared
// residual.
constexpr int kMostFrameCgSteps = 50;
constexpr double kFrameCgShare = 0.003;
// A step that promises this share of the allowed gap is the last.
constexpr double kLastGainShare = 0.1;

class FrameNewton final : public Refiner {
 public:
  FrameNewton(PsdBlock& block, std::vector<PinnedCell> pins, Frames frames)
      : block_(block),
        pins_(std::move(pins)),
        frames_(std::move(frames)),
        radii_(block.layout().rows()),
        descent_(MakeFactorDescent(block, 0)) {
    for (const PinnedCell& pin : pins_) {
      if (pin.row == pin.column) radii_[pin.row] = std::sqrt(pin.value);
    }
  }

  bool Leads() const override {
    return widenings_ <= kMostWidenings && steps_ < kMostFrameSteps;
  }

  Outcome Refine(Context& context, const Model& model, const Request& request,
                 Point& point) override {
    if (!Leads()) return descent_->Refine(context, model, request, point);
    if (request.shortfall > 0) ++widenings_;
    const Index rank =
        v_.cols() == 0 ? std::max(frames_.widest(), block_.Rank())
                       : v_.cols() + (request.shortfall > 0 ? widenings_ : 0);
    if (!Leads() || block_.AllowRank(context, rank) < rank ||
        !Factorize(context, model)) {
      steps_ = kMostFrameSteps;
      return Outcome::kIdle;
    }
    if (v_.cols() == 0) Begin(context, rank);
    if (v_.cols() < rank) Widen(context, rank - v_.cols());
    bool settled = false;
    for (int i = 0; i < kFrameSteps && !settled && !context.Stopping(); ++i) {
      const double allowed = std::min(
          request.tolerance * std::abs(value_ + offset_), 1e-4 * value_);
      settled = Step(context) <= kLastGainShare * allowed;
      ++steps_;
      context.Announce(Phase::kSweeping, InnerStep{value_ + offset_, 0.0});
    }
    const Context::Uninterrupted guard(context);
    Publish(context, point);
    return settled ? Outcome::kSettled : Outcome::kSolving;
  }

 private:
  const Pattern& pattern() const { return block_.gradient().cells().pattern; }

  // The diagonal blocks of the cost only add a constant. They give way to the
  // sum of the norms of the others in their rows, which makes it semidefinite.
  void Prepare(Context& context, const Model& model) {
    block_.gradient().Set(context, model.linear);
    cost_ = block_.gradient().cells().values;
    own_blocks_.resize(frames_.blocks().size());
    pattern().ForEach(
        [&](Index i, Index j, Index k) { cost_[k] *= radii_[i] * radii_[j]; });
    frames_.blocks().ForEach([&](Index i, Index j, Index k) {
      own_blocks_[k] = std::exchange(cost_[pattern().Find(i, j)], 0);
    });
    const Vector degrees = Degrees();
    offset_ = model.constant;
    for (Index i = 0; i < radii_.size(); ++i) {
      const double degree = degrees[frames_.Leader(i)];
      cost_[pattern().Find(i, i)] = degree;
      offset_ += own_blocks_[frames_.blocks().Find(i, i)] -= degree;
    }
    least_shift_ = 1e-11 * std::max(degrees.maxCoeff(), 1e-200);
  }

  // For each frame's leader. A block's norm is taken as its root mean square
  // singular value, which is exact for a rotation.
  Vector Degrees() const {
    const Pattern& blocks = frames_.blocks();
    Vector degrees = Vector::Zero(radii_.size());
    Vector squares = degrees;
    std::vector<Index> neighbours;
    const auto width = [&](Index i) {
      return blocks.starts[i + 1] - blocks.starts[i];
    };
    for (Index leader = 0; leader < radii_.size(); ++leader) {
      if (frames_.Leader(leader) != leader) continue;
      for (Index m = blocks.starts[leader]; m < blocks.starts[leader + 1];
           ++m) {
        const Index i = blocks.indices[m];
        for (Index k = pattern().starts[i]; k < pattern().starts[i + 1]; ++k) {
          neighbours.push_back(frames_.Leader(pattern().indices[k]));
          squares[neighbours.back()] += cost_[k] * cost_[k];
        }
      }
      for (const Index j : neighbours) {
        degrees[leader] += std::sqrt(std::exchange(squares[j], 0) /
                                     Real(std::min(width(leader), width(j))));
      }
      neighbours.clear();
    }
    return degrees;
  }

  // Blocks that are no rotations may need a larger shift.
  bool Factorize(Context& context, const Model& model) {
    context.Announce(Phase::kFactorising);
    factor_ = block_.gradient().SparseFactor(
        context, kFactorInProducts * block_.gradient().ApplyCost());
    if (factor_ == nullptr) return false;
    if (cost_.size() == 0) Prepare(context, model);
    for (const double times : {1.0, 1e6, 1e9, 1e10, 1e11}) {
      if (factor_->Factor(context, cost_, -times * least_shift_)) return true;
    }
    return false;
  }

  Matrix Times(Context& context, const Matrix& v) const {
    return SparseTimesBlock(context, pattern(), cost_, v);
  }

  // Takes `v` as the point if its value is below `ceiling`.
  bool Try(Context& context, Matrix v, double ceiling) {
    frames_.Retract(v);
    Matrix image = Times(context, v);
    const double value = Dot(context, Flat(v), Flat(image));
    if (!(value < ceiling)) return false;
    v_ = std::move(v);
    value_ = value;
    multipliers_ = frames_.Overlaps(context, image, v_);
    gradient_ = image - TimesMultipliers(context, v_);
    return true;
  }

  Matrix TimesMultipliers(Context& context, const Matrix& v) const {
    return SparseTimesBlock(context, frames_.blocks(), multipliers_, v);
  }

  // Keeps the number of columns, even where they have become dependent.
  static void Orthonormalize(Matrix& v) {
    for (Index j = 0; j < v.cols(); ++j) {
      for (Index i = 0; i < j; ++i)
        v.col(j) -= v.col(j).dot(v.col(i)) * v.col(i);
      v.col(j).normalize();
    }
  }

  // From the cost's lowest eigenvectors, unless a warm start is better.
  void Begin(Context& context, Index rank) {
    Matrix v = context.Uniform(radii_.size(), frames_.widest());
    for (int i = 0; i < kStartSolves; ++i) {
      factor_->SolveColumns(v);
      Orthonormalize(v);
    }
    if (!Try(context, std::move(v), kInfinity)) throw Breakdown{};
    if (block_.Rank() < rank) return;
    Try(context, radii_.cwiseInverse().asDiagonal() * block_.Factor(context),
        value_);
  }

  // The slack C - M is negative along the eigenvectors of C^-1 M above 1.
  void Widen(Context& context, Index count) {
    Matrix more = context.Uniform(v_.rows(), count);
    for (int i = 0; i < kWideningSolves; ++i) {
      context.Poll();
      more = TimesMultipliers(context, more);
      factor_->SolveColumns(more);
      Orthonormalize(more);
    }
    more *= std::sqrt(Real(v_.rows()));
    for (int i = 0; i < 20; ++i, more /= 2) {
      if (Try(context, SideBySide(context, v_, more), value_)) return;
    }
  }

  // Returns the gain that the step promised, or zero if it made none.
  double Step(Context& context) {
    ConjugateGradients<Matrix> cg(-gradient_);
    double first = 0;
    double promise = 0;
    for (int i = 0; i < kMostFrameCgSteps && !context.Stopping(); ++i) {
      Matrix scaled = cg.residual;
      factor_->SolveColumns(scaled);
      frames_.Project(context, v_, scaled);
      const double size = cg.Turn(scaled);
      if (i == 0) first = size;
      if (!(size > kFrameCgShare * first)) break;
      Matrix bend = Times(context, cg.direction) -
                    TimesMultipliers(context, cg.direction);
      frames_.Project(context, v_, bend);
      const double curvature = Dot(context, Flat(cg.direction), Flat(bend));
      if (cg.Step(bend, std::abs(curvature))) promise += cg.length * size;
      if (!(curvature > 0)) break;
    }
    Matrix& step = cg.solution;
    for (int i = 0; i < 20 && promise > 0; ++i, step /= 2) {
      if (Try(context, v_ + step, value_)) return promise;
      // Rounding hides so small a gain.
      if (promise < 1e-5 * least_shift_ * Real(v_.rows())) break;
    }
    return 0;
  }

  void Publish(Context& context, Point& point) const {
    point.value = block_.Replace(
        context, EigenOfSquare(context, Matrix(radii_.asDiagonal() * v_)),
        point.view);
    for (Index r = 0; const PinnedCell& pin : pins_) {
      const Index k = frames_.blocks().Find(pin.row, pin.column);
      point.terms[0].multipliers[r++] =
          -(multipliers_[k] + own_blocks_[k]) * pin.count() /
          (pin.coefficient * radii_[pin.row] * radii_[pin.column]);
    }
  }

  PsdBlock& block_;
  std::vector<PinnedCell> pins_;
  Frames frames_;
  Vector radii_;
  std::unique_ptr<Refiner> descent_;

  // For rows of length 1, the objective is <cost_, V V'> + offset_.
  Vector cost_;
  Vector own_blocks_;  // What cost_ lacks of the model's.
  double offset_ = 0;
  double least_shift_ = 0;
  SparseCholesky* factor_ = nullptr;

  Matrix v_, gradient_;  // Half the gradient on the manifold.
  Vector multipliers_;   // On the frames' blocks.
  double value_ = 0;
  int steps_ = 0;
  int widenings_ = 0;
};

}  // namespace

std::unique_ptr<Refiner> MakeFrameNewton(PsdBlock& block,
                                         std::vector<PinnedCell> pins) {
  std::optional<Frames> frames = Frames::Of(block.layout().rows(), pins);
  if (!frames) return nullptr;
  return std::make_unique<FrameNewton>(block, std::move(pins),
                                       *std::move(frames));
}

}  // namespace wpmm::solver
