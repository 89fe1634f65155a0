#include "solver/refine/row_sweeps.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "solver/linalg/kernels.h"

namespace wpmm::solver {
namespace {

// A sweep that gains this share of the allowed gap is worth a certificate.
constexpr double kFirstGainShare = 0.015;
// Sweeps in one iteration: enough to make the oracle step between them cheap.
constexpr int kMostSweeps = 200;
// The relaxation may grow as 2 / (1 + this / sweeps), like momentum.
constexpr double kRelaxationDelay = 4;
// After this many sweeps, rates are taken over 1 / (2 - relaxation) sweeps,
// which evens out their oscillation, and the relaxation may also fall: its
// distance from 2 grows by the second figure.
constexpr int kRampSweeps = 100;
constexpr double kRetreat = 1.3;
// Overshoot is noise in the multipliers, which these last sweeps damp.
constexpr int kPlainSweeps = 2;
// The objective is computed after this many sweeps of an iteration. The later
// ones are short, so that their gains follow it to second order.
constexpr int kRoughSweeps = 3;
// One vector of floats under AVX-512; fewer columns would be no faster.
constexpr Index kFirstWidth = 16;
// A column under this share of the mean weight is not in real use.
constexpr double kWeak = 0.02;
// Single precision is twice as fast, and serves down to this relative gap.
constexpr double kSingleGap = 5e-6;

// What each constraint asks of the one row that it pins.
struct Pin {
  Index row;
  double coefficient;
  double square;  // X[row, row]
};

// The rows in an order in which those of one colour are never neighbours, so
// that they can move at once, in any number of threads, to the same effect.
struct ColouredGraph {
  std::vector<int32_t> rows;  // The original row at each place.
  std::vector<Index> colour_starts;
  Sparse pulls;  // -C[i, j] |v_i| |v_j| / scale, between places.
  double scale = 0;
};

std::vector<int32_t> GreedyColours(const Pattern& graph) {
  std::vector<int32_t> colours(graph.rows(), 0);
  std::vector<Index> taken_by(graph.rows() + 1, -1);
  for (Index i = 0; i < graph.rows(); ++i) {
    for (Index k = graph.starts[i]; graph.indices[k] < i; ++k) {
      taken_by[colours[graph.indices[k]]] = i;
    }
    while (taken_by[colours[i]] == i) ++colours[i];
  }
  return colours;
}

ColouredGraph Colour(const Sparse& cost, const Vector& radii) {
  const Pattern& graph = cost.pattern;
  const std::vector<int32_t> colours = GreedyColours(graph);
  ColouredGraph result;
  result.colour_starts.assign(std::ranges::max(colours) + 2, 0);
  for (Index i = 0; i < graph.rows(); ++i) {
    if (radii[i] > 0) ++result.colour_starts[colours[i] + 1];
  }
  std::partial_sum(result.colour_starts.begin(), result.colour_starts.end(),
                   result.colour_starts.begin());
  std::vector<Index> next = result.colour_starts;
  std::vector<int32_t> places(graph.rows());
  result.rows.resize(next.back());
  for (int32_t i = 0; i < graph.rows(); ++i) {
    if (radii[i] == 0) continue;
    places[i] = static_cast<int32_t>(next[colours[i]]++);
    result.rows[places[i]] = i;
  }
  Pattern& pattern = result.pulls.pattern;
  Vector& values = result.pulls.values;
  values.resize(graph.size());
  pattern.indices.reserve(graph.size());
  for (const Index i : result.rows) {
    for (Index k = graph.starts[i]; k < graph.starts[i + 1]; ++k) {
      const Index j = graph.indices[k];
      const double pull = -cost.values[k] * radii[i] * radii[j];
      if (j == i || pull == 0) continue;
      values[pattern.size()] = pull;
      pattern.indices.push_back(places[j]);
    }
    pattern.starts.push_back(pattern.size());
  }
  values.conservativeResize(pattern.size());
  if (values.size() > 0) result.scale = values.cwiseAbs().maxCoeff();
  values /= result.scale;
  return result;
}

class RowSweeps final : public Refiner {
 public:
  RowSweeps(PsdBlock& block, std::vector<Pin> pins)
      : block_(block),
        pins_(std::move(pins)),
        radii_(Vector::Zero(block.layout().rows())) {
    for (const Pin& pin : pins_) radii_[pin.row] = std::sqrt(pin.square);
  }

  Outcome Refine(Context& context, const Model& model, const Request& request,
                 Point& point) override {
    if (!graph_ && !context.Stopping()) Prepare(context, model);
    if (sweeps_ == 0 && context.Stopping()) return Outcome::kIdle;
    const Index rank = ChooseRank(context, request);
    if (request.shortfall > 0) {
      gain_share_ /= std::clamp(request.shortfall, 2.0, 30.0);
    }
    const bool single = request.tolerance >= kSingleGap && gain_share_ > 1e-6;
    bool settled = false;
    const Matrix factor = single
                              ? Sweep<float>(context, request, rank, settled)
                              : Sweep<double>(context, request, rank, settled);
    point.value =
        block_.Replace(context, EigenOfSquare(context, factor), point.view);
    SetMultipliers(model.linear, point);
    return settled ? Outcome::kSettled : Outcome::kSolving;
  }

 private:
  template <typename T>
  using Rows =
      Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

  void Prepare(Context& context, const Model& model) {
    block_.gradient().Set(context, model.linear);
    graph_ = Colour(block_.gradient().cells(), radii_);
    for (const Pin& pin : pins_) {
      diagonal_cost_ +=
          pin.square * model.linear[block_.layout().pattern().starts[pin.row]];
    }
    objective_ = diagonal_cost_;
    model_constant_ = model.constant;
  }

  template <typename T>
  double Objective(const Rows<T>& v) const {
    double pull = 0;
    graph_->pulls.pattern.ForEach([&](Index i, Index j, Index k) {
      if (j < i) pull += graph_->pulls.values[k] * v.row(i).dot(v.row(j));
    });
    return diagonal_cost_ - 2 * graph_->scale * pull;
  }

  // Columns are free up to the vector width. More are taken when a certificate
  // has failed and even the weakest column is in real use.
  Index ChooseRank(Context& context, const Request& request) {
    const Vector& weights = block_.factors().s;
    if (request.shortfall > 0 && weights.size() >= rank_ &&
        weights[rank_ - 1] > kWeak * weights.mean()) {
      rank_ += std::max(kernels::kRelaxWidth, rank_ / 4);
    }
    if (rank_ == 0) rank_ = std::max<Index>(kFirstWidth, weights.size());
    rank_ = block_.AllowRank(context, RoundUp(rank_));
    return rank_;
  }

  static Index RoundUp(Index rank) {
    return (rank + kernels::kRelaxWidth - 1) / kernels::kRelaxWidth *
           kernels::kRelaxWidth;
  }

  // The factor's unit rows by place. Empty columns get noise, which the sweeps
  // amplify where it helps and damp elsewhere.
  template <typename T>
  Rows<T> Load(Context& context, Index rank, double loudness) const {
    const bool cold = sweeps_ == 0 && !IsNearlyFeasible();
    const Index known = cold ? 0 : std::min(rank, block_.Rank());
    const Vector roots = block_.factors().s.head(known).cwiseSqrt();
    const Matrix& u = block_.factors().u;
    const Matrix noise =
        context.Uniform(std::ssize(graph_->rows), rank - known);
    Rows<T> v(noise.rows(), RoundUp(rank));
    context.ParallelFor(
        v.rows(), 4 * Real(v.size()), [&](Index at, Index end, int) {
          for (; at < end; ++at) {
            const Index i = graph_->rows[at];
            v.row(at).head(known) =
                (u.row(i).head(known).cwiseProduct(roots.transpose()) /
                 radii_[i])
                    .template cast<T>();
            v.row(at).segment(known, rank - known) =
                (loudness * noise.row(at)).template cast<T>();
            v.row(at).tail(v.cols() - rank).setZero();
            if (v.row(at).squaredNorm() == 0) v(at, 0) = 1;
            v.row(at).normalize();
          }
        });
    return v;
  }

  // Tells a warm start from the first oracle step of a cold one.
  bool IsNearlyFeasible() const {
    const Factors& x = block_.factors();
    const Vector diagonal = x.u.leftCols(x.s.size()).cwiseAbs2() * x.s;
    return (diagonal - radii_.cwiseAbs2()).norm() <=
           0.2 * radii_.cwiseAbs2().norm();
  }

  // Returns the gain that plain sweeps would have made.
  template <typename T>
  double SweepOnce(Context& context, const T* values, Rows<T>& v,
                   double relaxation) const {
    const Pattern& pattern = graph_->pulls.pattern;
    const std::vector<Index>& starts = graph_->colour_starts;
    const double row_cost = (Ratio(Real(pattern.size()), Real(v.rows())) + 8) *
                            Real(v.cols() * sizeof(T)) / 24;
    std::vector<double> gains(context.threads(), 0.0);
    for (size_t colour = 0; colour + 1 < starts.size(); ++colour) {
      const Index first = starts[colour];
      const Index count = starts[colour + 1] - first;
      context.ParallelFor(count, row_cost * Real(count),
                          [&](Index at, Index end, int slot) {
                            gains[slot] += kernels::RelaxRows(
                                pattern.Slice(first + at, first + end), values,
                                {v.data(), v.cols(), v.cols()}, relaxation);
                          });
    }
    return graph_->scale * std::accumulate(gains.begin(), gains.end(), 0.0);
  }

  // Young's rule: the rate of convergence seen at one relaxation gives the
  // best.
  void AdaptRelaxation(double rate) {
    const double ceiling =
        2 / (1 + kRelaxationDelay / (sweeps_ + kRelaxationDelay));
    double best = 2;
    if (rate < 1) {
      const double jacobi =
          (rate + relaxation_ - 1) / (relaxation_ * std::sqrt(rate));
      best = 2 / (1 + std::sqrt(std::max(1 - jacobi * jacobi, 0.0)));
    }
    if (rate > std::pow(relaxation_ - 1, 0.75)) {
      relaxation_ = std::max(relaxation_, std::min(best, ceiling));
    } else if (sweeps_ > kRampSweeps) {
      // At and past the best, the rate is the relaxation less one.
      relaxation_ = std::max(1.0, 2 - kRetreat * (2 - relaxation_));
    }
  }

  template <typename T>
  Matrix Sweep(Context& context, const Request& request, Index rank,
               bool& settled) {
    // Noise costs its square in the objective.
    const double loudness =
        std::sqrt(request.tolerance * (request.shortfall > 0 ? 1 : 1e-4));
    Rows<T> v = Load<T>(context, rank, loudness);
    const Eigen::Matrix<T, Eigen::Dynamic, 1> values =
        graph_->pulls.values.template cast<T>();
    const int first = sweeps_;
    // After a failed certificate, new columns need time to grow.
    const int least = request.shortfall > 0 ? std::min(sweeps_ / 4, 100) : 0;
    double last_gain = 0;
    int since = 0;  // Sweeps since `last_gain`.
    while (!settled && sweeps_ - first < kMostSweeps && !context.Stopping()) {
      const double gain = SweepOnce(context, values.data(), v, relaxation_);
      objective_ -= relaxation_ * (2 - relaxation_) * gain;
      if (sweeps_ - first == kRoughSweeps) objective_ = Objective(v);
      context.Announce(Phase::kSweeping,
                       sweeps_ - first < kRoughSweeps
                           ? InnerStep{}
                           : InnerStep{model_constant_ + objective_, 0.0});
      const double allowed =
          std::max(request.allowed_gap,
                   first == 0 ? request.tolerance * std::abs(objective_) : 0);
      settled = ++sweeps_ - first > least && gain <= gain_share_ * allowed;
      const double window =
          sweeps_ > kRampSweeps
              ? std::min(1 / (2 - relaxation_), kMostSweeps / 2.0)
              : 1;
      if (last_gain > 0 && ++since < window) continue;
      if (last_gain > 0 && gain > 0)
        AdaptRelaxation(std::pow(gain / last_gain, 0.5 / since));
      last_gain = gain;
      since = 0;
    }
    // However little is asked, a long run is certified now and then.
    if (sweeps_ >= 2 * certified_at_ + 2 * kMostSweeps) settled = true;
    if (settled) {
      certified_at_ = sweeps_;
      for (int i = 0; i < kPlainSweeps; ++i)
        SweepOnce(context, values.data(), v, 1);
    }

    Matrix factor(radii_.size(), rank);
    if (v.rows() < factor.rows()) factor.setZero();
    context.ParallelFor(v.rows(), 4 * Real(v.size()),
                        [&](Index at, Index end, int) {
                          for (; at < end; ++at) {
                            auto row = factor.row(graph_->rows[at]);
                            row = v.row(at).head(rank).template cast<double>();
                            row *= radii_[graph_->rows[at]] / row.norm();
                          }
                        });
    return factor;
  }

  // w makes the diagonal of (C + A'w) X vanish.
  void SetMultipliers(VectorIn linear, Point& point) const {
    Vector diagonal = Vector::Zero(radii_.size());
    block_.layout().pattern().ForEach([&](Index i, Index j, Index k) {
      const double half = linear[k] * point.view[k] / 2;
      diagonal[i] += half;
      diagonal[j] += half;
    });
    for (Index k = 0; k < std::ssize(pins_); ++k) {
      const Pin& pin = pins_[k];
      point.terms[0].multipliers[k] =
          -diagonal[pin.row] / (pin.coefficient * pin.square);
    }
  }

  PsdBlock& block_;
  std::vector<Pin> pins_;  // One for each constraint.
  Vector radii_;
  std::optional<ColouredGraph> graph_;
  Index rank_ = 0;
  int sweeps_ = 0;
  int certified_at_ = 0;
  double relaxation_ = 1;
  double gain_share_ = kFirstGainShare;
  double model_constant_ = 0;
  double diagonal_cost_ = 0;
  double objective_ = 0;  // Without the constant.
};

}  // namespace

// A constraint may also hold slacks: diagonal cells that no other cell of the
// cost touches. Raising a diagonal cell keeps X semidefinite, so if the pinned
// cell is no dearer than they are, some solution has them all at zero.
std::unique_ptr<Refiner> MakeRowSweeps(PsdBlock& block, VectorIn linear,
                                       const Sparse& a, VectorIn lower,
                                       VectorIn upper) {
  const Pattern& cells = block.layout().pattern();
  if (block.layout().size() != cells.size() ||
      a.pattern.size() != cells.rows()) {
    return nullptr;
  }
  std::vector<bool> coupled(cells.rows(), false);
  std::vector<int32_t> unused_row(cells.size(), -1);  // By diagonal position.
  cells.ForEach([&](Index i, Index j, Index k) {
    if (i == j) unused_row[k] = static_cast<int32_t>(i);
    if (i != j && linear[k] != 0) coupled[i] = coupled[j] = true;
  });
  std::vector<Pin> pins;
  for (Index r = 0; r < a.pattern.rows(); ++r) {
    std::optional<Pin> pin;
    double price = 0;  // Of the pinned cell, for the whole right-hand side.
    double cheapest = lower[r] == upper[r] ? kInfinity : 0;
    for (Index k = a.pattern.starts[r]; k < a.pattern.starts[r + 1]; ++k) {
      const Index row = std::exchange(unused_row[a.pattern.indices[k]], -1);
      const double square =
          (a.values[k] > 0 ? upper[r] : lower[r]) / a.values[k];
      if (row < 0 || !(square > 0 && square < kInfinity)) return nullptr;
      if (pin && ((coupled[row] && coupled[pin->row]) ||
                  pin->coefficient * a.values[k] < 0)) {
        return nullptr;
      }
      const double cost = linear[a.pattern.indices[k]] * square;
      cheapest = std::min(cheapest, cost);
      if (!pin || coupled[row] || (!coupled[pin->row] && cost < price)) {
        pin = {row, a.values[k], square};
        price = cost;
      }
    }
    if (!pin || price > cheapest) return nullptr;
    pins.push_back(*pin);
  }
  return std::make_unique<RowSweeps>(block, std::move(pins));
}

}  // namespace wpmm::solver
