#include "solver/refine/tucker_start.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "solver/linalg/dense.h"
#include "solver/oracles/box.h"
#include "solver/oracles/spectral_oracle.h"

namespace wpmm::solver {
namespace {

// It serves from these many cells, if the core has at most this share of them.
constexpr Index kLeastTuckerCells = 20'000;
constexpr double kLargestCoreShare = 0.03;
// Rounds of core and bases, and steps of ADMM on the core in each, at a penalty
// that suits a distance of weight 1.
constexpr int kTuckerRounds = 12;
constexpr int kCoreSteps = 50;
constexpr double kCorePenalty = 0.7;
// The bases must be right to about the tolerance. So the last round gains its
// square, times this.
constexpr double kTuckerGain = 100;
// A direction of the core is dropped below this share of its threshold.
constexpr double kDeadDirection = 1e-3;

// out = keep * out + tensor times `by` along `mode`, with `by` transposed for
// Transpose::kLeft.
void MultiplyAlong(Context& context, const Array& tensor, int mode,
                   const Matrix& by, Transpose transpose, Vector& out,
                   double keep) {
  const bool turned = transpose == Transpose::kLeft;
  const Index from = tensor.shape[mode];
  const Index to = turned ? by.cols() : by.rows();
  const Index before =
      CellCount({tensor.shape.begin(), tensor.shape.begin() + mode});
  const Index after = tensor.values.size() / (before * from);
  out.resize(before * to * after);
  if (after == 1) {
    Multiply(context, AsMatrix(tensor.values.data(), before, from), by,
             turned ? Transpose::kNone : Transpose::kRight,
             AsMatrix(out.data(), before, to), 1, keep);
    return;
  }
  for (Index i = 0; i < before; ++i) {
    Multiply(context, by,
             AsMatrix(&tensor.values[i * from * after], from, after), transpose,
             AsMatrix(&out[i * to * after], to, after), 1, keep);
  }
}

Array Along(Context& context, const Array& tensor, int mode, const Matrix& by,
            Transpose transpose) {
  Array out{.shape = tensor.shape};
  out.shape[mode] = transpose == Transpose::kLeft ? by.cols() : by.rows();
  MultiplyAlong(context, tensor, mode, by, transpose, out.values, 0);
  return out;
}

Matrix Unfolded(Context& context, const Array& tensor, int mode) {
  Matrix matrix(tensor.shape[mode], tensor.values.size() / tensor.shape[mode]);
  UnfoldingMap(tensor.shape, mode).Apply(context, tensor.values, Flat(matrix));
  return matrix;
}

// All is for a distance of weight 1.
class TuckerFit {
 public:
  TuckerFit(Context& context, Array data, std::vector<double> thresholds)
      : context_(context),
        data_(std::move(data)),
        thresholds_(std::move(thresholds)),
        modes_(static_cast<int>(thresholds_.size())) {}

  // What a threshold removes from the data's unfolding is not needed. Says
  // whether the rest is small.
  bool FindBases() {
    double share = 1;
    for (int k = 0; k < modes_; ++k) {
      bases_.push_back(Directions(data_, k, thresholds_[k]));
      share *= Real(bases_[k].cols()) / Real(bases_[k].rows());
      if (share == 0) return false;
    }
    if (share > kLargestCoreShare) return false;
    core_ = Compressed(-1);
    multipliers_.assign(modes_,
                        {core_.shape, Vector::Zero(core_.values.size())});
    return true;
  }

  // Returns the objective, or nothing if the core has vanished.
  std::optional<double> FitCore() {
    const Vector target = Compressed(-1).values;
    double nuclear = 0;
    for (int step = 0; step < kCoreSteps; ++step) {
      context_.Poll();
      nuclear = CoreStep(target);
    }
    const double objective =
        nuclear +
        (data_.values.squaredNorm() + core_.values.squaredNorm()) / 2 -
        target.dot(core_.values);
    for (int k = 0; k < modes_; ++k) {
      const Matrix alive =
          Directions(core_, k, kDeadDirection * thresholds_[k]);
      if (alive.cols() == 0) return std::nullopt;
      bases_[k] = Product(context_, bases_[k], alive);
      core_ = Along(context_, core_, k, alive, Transpose::kLeft);
      for (Array& w : multipliers_)
        w = Along(context_, w, k, alive, Transpose::kLeft);
    }
    return objective;
  }

  // The penalties do not depend on the bases, so each is a Procrustes problem.
  void TurnBases() {
    for (int k = 0; k < modes_; ++k) {
      const Matrix overlap =
          Product(context_, Unfolded(context_, Compressed(k), k),
                  Unfolded(context_, core_, k), Transpose::kRight);
      const Factors polar = Svd(context_, overlap, 0).Top(overlap.cols());
      if (polar.s.size() == overlap.cols())
        bases_[k] = Product(context_, polar.u, polar.v, Transpose::kRight);
    }
  }

  // The multipliers have to add up to the misfit. A part of it that lies
  // outside one basis can go to that mode's without raising its norm. What lies
  // outside all is the bulk, and is shared equally; any other part goes to the
  // first mode that can take it. This spends the data.
  void Write(const Model& model, double weight, Point& point) && {
    point.view = Expanded(core_, 0, modes_).values;
    Array misfit = std::move(data_);
    misfit.values -= point.view;
    Array bulk = misfit;
    for (int k = 0; k < modes_; ++k) {
      MultiplyAlong(context_,
                    Along(context_, bulk, k, bases_[k], Transpose::kLeft), k,
                    -bases_[k], Transpose::kNone, bulk.values, 1);
    }
    for (int k = 0; k < modes_; ++k) {
      Array inside = Along(context_, misfit, k, bases_[k], Transpose::kLeft);
      Array own = Expanded(multipliers_[k], k + 1, modes_);
      own.values -= inside.values;
      MultiplyAlong(context_, own, k, bases_[k], Transpose::kNone,
                    misfit.values, 1);
      Vector w =
          Expanded(std::exchange(misfit, std::move(inside)), 0, k).values;
      w = weight * (w + (1.0 / modes_ - (k == 0 ? 1 : 0)) * bulk.values);
      model.terms[k].map->Apply(context_, w, point.terms[k].multipliers);
    }
  }

 private:
  // The left singular vectors of an unfolding with values above `least`.
  Matrix Directions(const Array& tensor, int mode, double least) const {
    const SymmetricEigen eigen(
        context_,
        Gram(context_, Unfolded(context_, tensor, mode), Transpose::kRight));
    return eigen.Vectors((eigen.values().array() > least * least).count());
  }

  // The data in the bases of all modes but one.
  Array Compressed(int except) const {
    Array part;
    for (int k = 0; k < modes_; ++k) {
      if (k == except) continue;
      part = Along(context_, part.shape.empty() ? data_ : part, k, bases_[k],
                   Transpose::kLeft);
    }
    return part;
  }

  Array Expanded(Array part, int first, int end) const {
    for (int k = end - 1; k >= first; --k)
      part = Along(context_, part, k, bases_[k], Transpose::kNone);
    return part;
  }

  // Returns the penalties, to within the step's residual.
  double CoreStep(const Vector& target) {
    Vector sum = target;
    double nuclear = 0;
    for (int k = 0; k < modes_; ++k) {
      Vector& w = multipliers_[k].values;
      Matrix point =
          Unfolded(context_, {core_.shape, core_.values + w / kCorePenalty}, k);
      const double threshold = thresholds_[k] / kCorePenalty;
      const Svd svd(context_, point, threshold);
      Factors low = svd.Top((svd.values().array() > threshold).count());
      low.s.array() -= threshold;
      nuclear += thresholds_[k] * low.s.sum();
      Expand(context_, low, point);
      Vector y = Vector::Zero(sum.size());
      UnfoldingMap(core_.shape, k).AddAdjoint(context_, Flat(point), y);
      w += kCorePenalty * (core_.values - y);
      sum += kCorePenalty * y - w;
    }
    core_.values = sum / (1 + modes_ * kCorePenalty);
    return nuclear;
  }

  Context& context_;
  Array data_;
  std::vector<double> thresholds_;
  int modes_;
  std::vector<Matrix> bases_;
  Array core_;
  std::vector<Array> multipliers_;  // Of the core, in its shape.
};

class TuckerStart final : public Refiner {
 public:
  TuckerStart(Shape shape, const WeightedDistance& distance,
              std::vector<double> thresholds)
      : shape_(std::move(shape)),
        distance_(distance),
        thresholds_(std::move(thresholds)) {}

  bool Leads() const override { return !tried_; }

  Outcome Refine(Context& context, const Model& model, const Request& request,
                 Point& point) override {
    if (std::exchange(tried_, true) || !point.view.isZero(0))
      return Outcome::kIdle;
    const double weight = distance_.StrongConvexity();
    TuckerFit fit(context, {shape_, distance_.target()}, thresholds_);
    if (!fit.FindBases()) return Outcome::kIdle;
    double last = kInfinity;
    for (int round = 0; round < kTuckerRounds; ++round) {
      if (round > 0) fit.TurnBases();
      const std::optional<double> objective = fit.FitCore();
      if (!objective) return Outcome::kIdle;
      context.Announce(Phase::kSweeping,
                       InnerStep{model.constant + weight * *objective, 0.0});
      if (std::abs(std::exchange(last, *objective) - *objective) <=
          kTuckerGain * request.tolerance * request.tolerance * *objective) {
        break;
      }
    }
    const Context::Uninterrupted guard(context);
    std::move(fit).Write(model, weight, point);
    return Outcome::kSettled;
  }

 private:
  Shape shape_;
  const WeightedDistance& distance_;
  std::vector<double> thresholds_;
  bool tried_ = false;
};

}  // namespace

std::unique_ptr<Refiner> MakeTuckerStart(const Shape& shape, const Model& model,
                                         const WeightedDistance& distance) {
  const auto* box = dynamic_cast<const Box*>(model.block->oracle());
  if (box == nullptr || !box->whole_space() || !distance.uniform() ||
      model.smooth.size() != 1 || model.linear.size() > 0 || shape.size() < 3 ||
      model.terms.size() != shape.size() ||
      CellCount(shape) < kLeastTuckerCells) {
    return nullptr;
  }
  std::vector<double> thresholds;
  for (int mode = 0; const Term& term : model.terms) {
    const auto* map = dynamic_cast<const UnfoldingMap*>(term.map.get());
    const auto* penalty =
        dynamic_cast<const SpectralOracle*>(term.oracle.get());
    // The Gram matrix of a long axis would be larger than the tensor.
    if (map == nullptr || map->image_shape()[0] != shape[mode] ||
        penalty == nullptr || penalty->IsSet() || !penalty->IsExact() ||
        shape[mode] * shape[mode] > CellCount(shape)) {
      return nullptr;
    }
    thresholds.push_back(penalty->spectrum().Value(1) /
                         distance.StrongConvexity());
    ++mode;
  }
  return std::make_unique<TuckerStart>(shape, distance, std::move(thresholds));
}

}  // namespace wpmm::solver
