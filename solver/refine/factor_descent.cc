#include "solver/refine/factor_descent.h"

#include <array>
#include <cmath>
#include <deque>
#include <utility>
#include <vector>

#include "solver/linalg/kernels.h"

namespace wpmm::solver {
namespace {

// Steps after each oracle call, and the pairs that L-BFGS keeps. More of either
// save fewer iterations than they cost.
constexpr int kDescentSteps = 12;
constexpr Index kDescentMemory = 4;
// Descent begins once the rank has not grown for this many iterations.
constexpr int kDescentAfter = 8;

// The first minimum for t > 0 of sum_i c[i] t^(i + 1), which starts downhill.
// Zero if there is none: the quartic degenerates along an unbounded direction.
double FirstMinimum(const std::array<double, 4>& c) {
  const auto slope = [&](double t) {
    return c[0] + t * (2 * c[1] + t * (3 * c[2] + t * 4 * c[3]));
  };
  double low = 0;
  double high = 1;
  while (slope(high) < 0) {
    low = std::exchange(high, 2 * high);
    if (high > 1e12) return 0;
  }
  for (int i = 0; i < 100 && high - low > 1e-9 * high; ++i) {
    const double middle = (low + high) / 2;
    (slope(middle) < 0 ? low : high) = middle;
  }
  return low;
}

// The limited-memory inverse Hessian.
class Lbfgs {
 public:
  explicit Lbfgs(double first_scale) : scale_(first_scale) {}

  void Remember(Context& context, Matrix step, Matrix change) {
    const double curvature = Dot(context, Flat(step), Flat(change));
    if (!(curvature > 0)) return;
    scale_ = curvature / SquaredNorm(context, Flat(change));
    pairs_.push_front({std::move(step), std::move(change), curvature});
    if (std::ssize(pairs_) > kDescentMemory) pairs_.pop_back();
  }

  Matrix Direction(Context& context, const Matrix& gradient) const {
    Matrix d = -gradient;
    // d += a * x, and then <d, next>.
    const auto add = [&](double a, const Matrix& x, const Matrix& next) {
      return context.SumChunks(d.size(), [&](Index at, Index length) {
        return kernels::AxpyDot(a, x.data() + at, d.data() + at,
                                next.data() + at, length);
      });
    };
    const Index count = std::ssize(pairs_);
    std::vector<double> weights(count);
    double product =
        count > 0 ? Dot(context, Flat(d), Flat(pairs_[0].step)) : 0;
    for (Index i = 0; i < count; ++i) {
      weights[i] = product / pairs_[i].curvature;
      product = add(-weights[i], pairs_[i].change,
                    i + 1 < count ? pairs_[i + 1].step : pairs_[i].change);
    }
    d *= scale_;
    product *= scale_;
    for (Index i = count - 1; i >= 0; --i) {
      product = add(weights[i] - product / pairs_[i].curvature, pairs_[i].step,
                    pairs_[std::max<Index>(i - 1, 0)].change);
    }
    return d;
  }

 private:
  struct Pair {
    Matrix step, change;
    double curvature;
  };
  std::deque<Pair> pairs_;  // Newest first.
  double scale_;
};

class FactorDescent final : public Refiner {
 public:
  FactorDescent(PsdBlock& block, Index offset)
      : block_(block), offset_(offset) {}

  Outcome Refine(Context& context, const Model& model, const Request& request,
                 Point& point) override {
    // Descent cannot raise the rank, and hides the need to from the oracle.
    calls_at_rank_ = block_.Rank() > rank_ ? 0 : calls_at_rank_ + 1;
    rank_ = block_.Rank();
    engaged_ = engaged_ || calls_at_rank_ >= kDescentAfter;
    if (!engaged_ || block_.decomposes_fully() || rank_ == 0) {
      return Outcome::kIdle;
    }
    Matrix v = block_.Factor(context);
    Descend(context, model, request.penalty, point, v);
    block_.Replace(context, EigenOfSquare(context, v), Own(point.view));
    return Outcome::kMoved;
  }

 private:
  VectorOut Own(Vector& view) const {
    return view.segment(offset_, block_.view_size());
  }

  void Descend(Context& context, const Model& model, double penalty,
               const Point& point, Matrix& v) {
    const Term& term = model.terms[0];
    SymmetricGradient& g = block_.gradient();
    Vector shifted;  // w + rho W (A x - y), kept up to date.
    ShiftMultipliers(context, term, point.terms[0], penalty, shifted);
    Vector coordinates(point.view.size());
    const auto gradient_at = [&](const Matrix& factor) {
      coordinates = model.linear;
      term.map->AddAdjoint(context, shifted, coordinates);
      g.Set(context, Own(coordinates), 2);
      return g.Times(context, factor);
    };
    // Along V + t D, X changes by t (V D' + D V') + t^2 D D'.
    std::array<Vector, 2> views, images, weighted;
    views.fill(Vector::Zero(point.view.size()));
    images.fill(Vector(shifted.size()));

    Matrix gradient = gradient_at(v);
    Lbfgs lbfgs(1 / (penalty * block_.factors().s[0]));
    for (int step = 0; step < kDescentSteps; ++step) {
      context.Poll();
      Matrix d = lbfgs.Direction(context, gradient);
      g.SampleLine(context, v, d, Own(views[0]), Own(views[1]));
      for (int i = 0; i < 2; ++i) {
        term.map->Apply(context, views[i], images[i]);
        weighted[i] = penalty * term.weight * images[i];
        if (term.metric) term.metric->Apply(weighted[i]);
      }
      const std::array<double, 4> quartic = {
          coordinates.dot(views[0]),
          coordinates.dot(views[1]) + images[0].dot(weighted[0]) / 2,
          images[0].dot(weighted[1]), images[1].dot(weighted[1]) / 2};
      const double t = quartic[0] < 0 ? FirstMinimum(quartic) : 0;
      if (t == 0) return;
      d *= t;
      v += d;
      shifted += t * (weighted[0] + t * weighted[1]);
      Matrix next = gradient_at(v);
      gradient = next - gradient;
      lbfgs.Remember(context, std::move(d),
                     std::exchange(gradient, std::move(next)));
    }
  }

  PsdBlock& block_;
  Index offset_;
  Index rank_ = 0;
  int calls_at_rank_ = 0;
  bool engaged_ = false;
};

}  // namespace

std::unique_ptr<Refiner> MakeFactorDescent(PsdBlock& block, Index offset) {
  return std::make_unique<FactorDescent>(block, offset);
}

}  // namespace wpmm::solver
