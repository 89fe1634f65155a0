#include "solver/linalg/equilibration.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "solver/linalg/conjugate_gradients.h"

namespace wpmm::solver {
namespace {

// The say of a right-hand side or cost, where an entry's is 1.
constexpr float kForcingWeight = 0.3F;
constexpr float kLooseWeight = 0.03F;
// A number that misses 1 by more than these many bits is an outlier, such as
// rounding noise or a large penalty, and loses its say.
constexpr double kOutlierBits = 4;
constexpr int kOutlierRounds = 6;
// A round that moves no scale by this many bits is the last.
constexpr double kSettledRoundBits = 0.5;
// Conjugate gradients end once a step moves no scale by the first figure, in
// bits; or after the second figure of steps, or fewer on a large matrix.
constexpr double kSettledBits = 0.05;
constexpr double kMostFitSteps = 100;
// The first, where there are matrices. A few costs may then be all that weighs
// one part of a matrix against another, and that shows late.
constexpr double kSettledMatrixBits = 1e-3;
constexpr double kFitVisits = 6e6;
constexpr double kRefitVisits = 1e6;
// A rough fit of more numbers than this takes the fewest steps, and two rounds.
constexpr size_t kManyWishes = 100'000;
constexpr double kLeastFitSteps = 8;

// Scales that span more bits than the first figure may have drifted. The stated
// units then have the second as their say, and may cost an entry the third.
constexpr double kDriftBits = 12;
constexpr float kStatedWeight = 0.05F;
constexpr double kSacrificedBits = 1.5;

float Bits(double value) {
  return static_cast<float>(std::log2(std::abs(value)));
}

int32_t Node(Index index) { return static_cast<int32_t>(index); }

// The Hessian of the fit by the groups, once the lines are eliminated. It is
// packed apart from the wishes, since each step passes over it.
class FitCurvature {
 public:
  FitCurvature(Index size, size_t wishes) : diagonal_(Vector::Zero(size)) {
    terms_.reserve(wishes);
  }

  void Add(int32_t first, int32_t second, float trust) {
    if (first == second) {
      diagonal_[first] += trust;
      terms_.emplace_back(first, trust);
      return;
    }
    pairs_.push_back({first, second, trust / 4});
    terms_.emplace_back(first, trust / 2);
    terms_.emplace_back(second, trust / 2);
  }

  // `inverse` is that of the trust in all of the line, or 0 if it is pinned.
  void EndLine(double inverse) {
    const size_t begin = lines_.empty() ? 0 : lines_.back().end;
    if (inverse > 0 && terms_.size() > begin + 1) {
      lines_.push_back({terms_.size(), inverse});
      return;
    }
    for (; terms_.size() > begin; terms_.pop_back()) {
      const auto [group, weight] = terms_.back();
      diagonal_[group] -= inverse * weight * weight;
    }
  }

  Vector Times(const Vector& v) const {
    Vector out = diagonal_.cwiseProduct(v);
    for (const auto& [first, second, weight] : pairs_) {
      const double share = weight * (v[first] + v[second]);
      out[first] += share;
      out[second] += share;
    }
    for (size_t begin = 0; const auto& [end, inverse] : lines_) {
      double sum = 0;
      for (size_t k = begin; k < end; ++k)
        sum += terms_[k].weight * v[terms_[k].group];
      for (sum *= inverse; begin < end; ++begin)
        out[terms_[begin].group] -= terms_[begin].weight * sum;
    }
    return out;
  }

 private:
  struct Term {
    Term(int32_t of, float share) : group(of), weight(share) {}
    int32_t group;
    float weight;
  };
  struct Pair {
    int32_t first, second;
    float weight;
  };
  struct Line {
    size_t end;
    double inverse;
  };

  Vector diagonal_;
  std::vector<Pair> pairs_;
  std::vector<Term> terms_;
  std::vector<Line> lines_;
};

}  // namespace

double Scales::Cell(CellGroups cell) const {
  if (cell.first == cell.second) return groups[cell.first];
  return std::sqrt(groups[cell.first]) * std::sqrt(groups[cell.second]);
}

// Six more unknowns hold the overall sizes of the two kinds of data, and of the
// stated units.
Equilibration::Equilibration(Index lines, Index groups)
    : lines_(lines),
      groups_(groups),
      pinned_(Eigen::ArrayX<bool>::Zero(lines + groups + 6)) {}

void Equilibration::AddEntry(Index line, CellGroups cell, double value) {
  if (value == 0) return;
  wishes_.emplace_back() = {Node(line),
                            Node(lines_ + cell.first),
                            Node(lines_ + cell.second),
                            Bits(value),
                            1,
                            true};
}

void Equilibration::AddToLine(Index line, double value, bool forcing) {
  if (value == 0 || !std::isfinite(value)) return;
  const int32_t overall = Node(lines_ + groups_ + (forcing ? 0 : 1));
  of_lines_.push_back({Node(line), overall, overall, Bits(value),
                       forcing ? kForcingWeight : kLooseWeight});
}

void Equilibration::AddToCell(CellGroups cell, double value, bool forcing) {
  if (value == 0 || !std::isfinite(value)) return;
  of_cells_.push_back({Node(lines_ + groups_ + (forcing ? 2 : 3)),
                       Node(lines_ + cell.first), Node(lines_ + cell.second),
                       Bits(value), forcing ? kForcingWeight : kLooseWeight});
}

bool Equilibration::AddSides(Index line, double lower, double upper) {
  const bool forcing = lower > 0 || upper < 0;
  const double side = forcing      ? std::max(lower, -upper)
                      : lower == 0 ? upper
                      : upper == 0 ? lower
                                   : std::min(-lower, upper);
  AddToLine(line, side, forcing);
  return side != 0 && std::isfinite(side);
}

void Equilibration::SortByLine() {
  starts_.assign(pinned_.size() + 1, 0);
  for (const Wish& wish : wishes_) ++starts_[wish.line + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<Wish> sorted(wishes_.size());
  std::vector<Index> next = starts_;
  for (const Wish& wish : wishes_) sorted[next[wish.line]++] = wish;
  wishes_ = std::move(sorted);
}

// Each line's best scale follows from those of the groups. They are found by
// conjugate gradients from x, preconditioned by the diagonal.
Vector Equilibration::FitLogarithms(Context& context,
                                    const std::vector<float>& trust,
                                    Vector x) const {
  // The inverse of the trust that each unknown has; 0 if it is not to move.
  Vector inverse = Vector::Zero(x.size());
  std::vector<Index> lines;
  for (Index i = 0; i < x.size(); ++i) {
    if (starts_[i + 1] == starts_[i]) continue;
    lines.push_back(i);
    double sum = 0;
    for (Index k = starts_[i]; k < starts_[i + 1]; ++k) {
      const Wish& wish = wishes_[k];
      sum += trust[k];
      if (IsFixed(wish)) continue;
      inverse[wish.first] +=
          wish.first == wish.second ? trust[k] : trust[k] / 2;
      if (wish.first != wish.second) inverse[wish.second] += trust[k] / 2;
    }
    inverse[i] = sum;
  }
  for (Index i = 0; i < x.size(); ++i) {
    inverse[i] = pinned_[i] || inverse[i] == 0 ? 0 : 1 / inverse[i];
  }
  const auto best = [&](Index line) {
    double sum = 0;
    for (Index k = starts_[line]; k < starts_[line + 1]; ++k)
      sum += trust[k] * (wishes_[k].size + wishes_[k].CellAt(x));
    return -sum * inverse[line];
  };
  Vector descent = Vector::Zero(x.size());
  FitCurvature curvature(x.size(), wishes_.size());
  for (const Index line : lines) {
    // A line of one wish meets it.
    if (starts_[line + 1] == starts_[line] + 1 && !pinned_[line]) continue;
    const double own = best(line);
    for (Index k = starts_[line]; k < starts_[line + 1]; ++k) {
      const Wish& wish = wishes_[k];
      if (IsFixed(wish)) continue;
      const double share = trust[k] * (wish.size + own + wish.CellAt(x));
      descent[wish.first] -= wish.first == wish.second ? share : share / 2;
      if (wish.first != wish.second) descent[wish.second] -= share / 2;
      curvature.Add(wish.first, wish.second, trust[k]);
    }
    curvature.EndLine(inverse[line]);
  }
  ConjugateGradients<Vector> cg(std::move(descent));
  const double steps =
      hurried_ ? kLeastFitSteps
               : std::clamp((x.isZero(0) ? kFitVisits : kRefitVisits) /
                                Real(std::ssize(wishes_)),
                            kLeastFitSteps, kMostFitSteps);
  for (int step = 0, calm = 0; step < steps && calm < 2; ++step) {
    context.Poll();
    if (cg.Turn(inverse.cwiseProduct(cg.residual)) < 1e-12 ||
        !cg.Step(curvature.Times(cg.direction)))
      break;
    calm = cg.length * cg.direction.lpNorm<Eigen::Infinity>() < settled_bits_
               ? calm + 1
               : 0;
  }
  x += cg.solution;
  for (const Index line : lines) x[line] = best(line);
  return x;
}

void Equilibration::SetLargestToOne(Vector& x) const {
  for (const bool lines : {true, false, true}) {
    Vector largest = Vector::Constant(x.size(), -kInfinity);
    for (const Wish& wish : wishes_) {
      if (!wish.entry) continue;
      const double size = wish.MissAt(x);
      const auto raise = [&](int32_t node) {
        if (size > largest[node]) largest[node] = size;
      };
      raise(lines ? wish.line : wish.first);
      if (!lines) raise(wish.second);
    }
    for (Index i = 0; i < x.size(); ++i) {
      if (!pinned_[i] && largest[i] > -kInfinity) x[i] -= largest[i];
    }
  }
}

Vector Equilibration::FitRobustly(Context& context) const {
  Vector x = Vector::Zero(std::ssize(pinned_));
  std::vector<float> trust(wishes_.size());
  for (int round = 0; round <= (hurried_ ? 1 : kOutlierRounds); ++round) {
    bool changed = false;
    for (size_t k = 0; k < wishes_.size(); ++k) {
      const Wish& wish = wishes_[k];
      const double size = wish.MissAt(x);
      // A large entry is never noise.
      const double miss = wish.entry ? -size : std::abs(size);
      const double kept =
          round == 0 || miss < kOutlierBits ? 1 : kOutlierBits / miss;
      const auto weight = static_cast<float>(wish.weight * kept * kept);
      changed |=
          std::abs(std::exchange(trust[k], weight) - weight) > weight / 2;
    }
    if (!changed) break;
    const Vector before = std::exchange(x, FitLogarithms(context, trust, x));
    if (round > 0 && (x - before).lpNorm<Eigen::Infinity>() < kSettledRoundBits)
      break;
  }
  return x;
}

Vector Equilibration::WithoutDrift(Context& context, Vector x) {
  const auto span = [&](Index first, Index count) {
    const auto part = x.segment(first, count);
    return count > 0 ? part.maxCoeff() - part.minCoeff() : 0;
  };
  if (std::min(span(0, lines_), span(lines_, groups_)) < kDriftBits) return x;
  for (Index k = 0; k < lines_ + groups_; ++k) {
    const int32_t overall = Node(lines_ + groups_ + (k < lines_ ? 4 : 5));
    const int32_t group = k < lines_ ? overall : Node(k);
    wishes_.push_back(
        {k < lines_ ? Node(k) : overall, group, group, 0, kStatedWeight});
  }
  SortByLine();
  Vector held = FitRobustly(context);
  for (const Wish& wish : wishes_) {
    if (wish.entry && std::abs(wish.MissAt(held)) >
                          3 * std::abs(wish.MissAt(x)) + kSacrificedBits) {
      return x;
    }
  }
  return held;
}

Scales Equilibration::Solve(Context& context, bool rough) {
  hurried_ = rough && wishes_.size() > kManyWishes;
  const bool matrices = std::ranges::any_of(
      wishes_, [](const Wish& wish) { return wish.first != wish.second; });
  settled_bits_ = matrices && !rough ? kSettledMatrixBits : kSettledBits;
  // A dense cost has no more say than a diagonal one.
  const auto share = static_cast<float>(
      std::min(1.0, Ratio(Real(groups_), Real(std::ssize(of_cells_)))));
  for (Wish& wish : of_cells_) wish.weight *= share;
  wishes_.insert(wishes_.end(), of_cells_.begin(), of_cells_.end());
  wishes_.insert(wishes_.end(), of_lines_.begin(), of_lines_.end());
  SortByLine();

  Vector x = WithoutDrift(context, FitRobustly(context));
  SetLargestToOne(x);
  x = x.unaryExpr([](double bits) { return std::exp2(bits); });
  return {x.head(lines_), x.segment(lines_, groups_)};
}

}  // namespace wpmm::solver
