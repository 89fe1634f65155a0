#include "solver/newton/linearization.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "solver/newton/orthogonal_system.h"

namespace wpmm::solver {
namespace {

// A cone's part of a vector of rows, and of a scaled vector.
struct ConeSpan {
  template <typename V>
  auto Rows(V& vector) const {
    return vector.segment(cone.first(), cone.size());
  }
  template <typename V>
  auto Scaled(V& vector) const {
    return vector.segment(offset, cone.scaled_size());
  }

  ScaledCone& cone;
  Index offset;
};

}  // namespace

template <typename Visit>
void Linearization::ForEachCone(Visit visit) const {
  for (size_t k = 0; k < cones_.size(); ++k) {
    visit(*cones_[k], ConeSpan{*cones_[k], offsets_[k]});
  }
}

Linearization::Linearization(Context& context, const ConicForm& form)
    : context_(context), form_(form), transposed_(form.a.Transposed()) {
  Index row = 0;
  terms_.pattern.columns = form.variables();
  const auto add = [&](std::unique_ptr<ScaledCone> cone) {
    if (cone->size() == 0) return;
    context.Poll();
    row += cone->size();
    degree_ += cone->degree();
    offsets_.push_back(offsets_.back() + cone->scaled_size());
    cone->Declare(form.a, terms_);
    cones_.push_back(std::move(cone));
  };
  add(MakeFlatCone(row, form.zeros, true));
  add(MakeFlatCone(row, form.squares, false));
  add(MakeNonnegativeCone(row, form.nonnegatives));
  add(MakeSecondOrderCones(row, form.second_order));
  add(MakeAsymmetricCones(row, form.asymmetric));
  for (const MatrixCone& matrix : form.semidefinite) {
    add(MakeSemidefiniteCone(row, matrix));
  }
  terms_.weights.setOnes(terms_.count());
  system_ = MakeSystem(terms_);
}

double Linearization::StepCost() const {
  double cost = system_->cost() + 30 * Real(form_.a.pattern.size());
  for (const auto& cone : cones_) cost += cone->StepCost();
  return cost;
}

double Linearization::Bytes() const {
  // Copies of a scaled vector at the peak, the eigensolver's among them.
  constexpr double kCopies = 30;
  return system_->bytes() + 8 * kCopies * Real(scaled_size() + form_.rows()) +
         120 * Real(form_.a.pattern.size());
}

void Linearization::Reset(const Vector& variable_units,
                          const Vector& slack_units, double mu, Vector& s,
                          Vector& z) {
  s.resize(form_.rows());
  z.resize(form_.rows());
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    cone.Reset(context_, span.Rows(slack_units), mu, span.Rows(s),
               span.Rows(z));
  });
  dual_weights_ = variable_units / mu;
  primal_weights_ = slack_units.cwiseInverse();
  terms_.variable_weights = mu * variable_units.cwiseAbs2().cwiseInverse();
  terms_.weights.head(form_.zeros) =
      mu * primal_weights_.head(form_.zeros).cwiseAbs2();
}

Vector Linearization::Centre() const {
  Vector lambda(scaled_size());
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    cone.Centre(span.Scaled(lambda));
  });
  return lambda;
}

Vector Linearization::ScaleSlack(const Vector& ds) {
  Vector scaled(scaled_size());
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    cone.ScaleSlack(context_, span.Rows(ds), span.Scaled(scaled));
  });
  return scaled;
}

Vector Linearization::Aim(double mu, const Vector& ds, const Vector& dz) {
  Vector q(scaled_size());
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    cone.Aim(context_, mu, span.Scaled(ds), span.Scaled(dz), span.Scaled(q));
  });
  return q;
}

double Linearization::Steepness(Side side, const Vector& d) {
  double steepest = 0;
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    steepest =
        std::max(steepest, cone.Steepness(context_, side, span.Scaled(d)));
  });
  return steepest;
}

double Linearization::Remoteness(const Vector& ds, const Vector& dz,
                                 double mu) const {
  double furthest = 0;
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    furthest = std::max(furthest,
                        cone.Remoteness(span.Scaled(ds), span.Scaled(dz), mu));
  });
  return furthest;
}

bool Linearization::Holds(const Vector& d) {
  bool holds = true;
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    holds = holds && cone.Holds(context_, span.Scaled(d));
  });
  return holds;
}

bool Linearization::Advance(const Direction& step, const Vector& ds, Vector& s,
                            Vector& z) {
  bool inside = true;
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    inside = inside &&
             cone.Advance(context_, span.Scaled(step.s), span.Scaled(step.z),
                          span.Rows(ds), span.Rows(s), span.Rows(z));
  });
  return inside;
}

Vector Linearization::Times(const Vector& x) const {
  Vector image(form_.rows());
  SparseTimesVector(context_, form_.a.pattern, form_.a.values, x, image);
  return image;
}

Vector Linearization::Transposed(const Vector& z) const {
  Vector image(form_.variables());
  SparseTimesVector(context_, transposed_.pattern, transposed_.values, z,
                    image);
  return image;
}

Vector Linearization::Pull(const Vector& scaled) {
  Vector dz(form_.rows());
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    cone.UnscaleMultiplier(context_, span.Scaled(scaled), span.Rows(dz));
  });
  return Transposed(dz);
}

bool Linearization::IsOfLargeCliques() const {
  constexpr double kLargeStep = 1e7;
  return system_->sparse() && !terms_.cliques.empty() &&
         terms_.equalities == 0 && StepCost() > kLargeStep;
}

bool Linearization::Stiffen(bool overflowed) {
  if (!overflowed && IsOfLargeCliques()) return false;
  if (terms_.stiffness >= (overflowed ? 1e8 : 1e4)) return false;
  terms_.stiffness *= 100;
  return true;
}

bool Linearization::Factor() {
  context_.Announce(Phase::kFactorising);
  for (const auto& cone : cones_) cone->Weigh(context_, terms_);
  return system_->Factor(context_);
}

bool Linearization::Sharpen(bool lost) {
  // It may cost the first figure, or the second times a step.
  constexpr double kAffordable = 3e8;
  constexpr double kMostSlowdown = 30;
  const auto change_to = [&](std::unique_ptr<NewtonSystem> system,
                             double more) {
    if (system == nullptr ||
        system->cost() + more >
            std::max(kAffordable, kMostSlowdown * StepCost()) ||
        !context_.ReserveMore(system->bytes())) {
      return false;
    }
    system_ = std::move(system);
    return true;
  };
  if (sharpened_ || IsOfLargeCliques()) return false;
  // Steps that are merely rough are not worth much.
  constexpr double kCheapToSharpen = 3e6;
  if (!lost && system_->sparse() && StepCost() > kCheapToSharpen) return false;
  // Cliques are formed in double precision, and so would gain nothing.
  if (system_->sparse() && terms_.cliques.empty() &&
      change_to(MakeSparseSystem(terms_, kInfinity, /*precise=*/true), 0)) {
    return sharpened_ = true;
  }
  if (system_->sparse() && change_to(MakeDenseSystem(terms_), 0)) return true;
  sharpened_ = true;
  // A symmetric matrix needs only one triangle.
  std::vector<Index> cells;
  std::vector<double> weights;
  double column_cost = 0;
  ForEachCone([&](ScaledCone& cone, ConeSpan span) {
    const Index side = cone.scaled_side();
    column_cost += Real(cone.scaled_size() * (side / 4 + 4));
    for (Index k = 0; k < cone.scaled_size(); ++k) {
      if (side > 0 && k / side > k % side) continue;
      cells.push_back(span.offset + k);
      weights.push_back(side > 0 && k / side < k % side ? std::numbers::sqrt2
                                                        : 1);
    }
  });
  auto system = MakeOrthogonalSystem(
      terms_, std::ssize(cells), [=, this](Index j) -> Vector {
        Vector column = Vector::Zero(form_.rows());
        for (Index k = transposed_.pattern.starts[j];
             k < transposed_.pattern.starts[j + 1]; ++k) {
          column[transposed_.pattern.indices[k]] = transposed_.values[k];
        }
        return ScaleSlack(column)(cells).cwiseProduct(
            Eigen::Map<const Vector>(weights.data(), std::ssize(weights)));
      });
  return change_to(std::move(system), column_cost * Real(form_.variables()));
}

// The equalities' part of `s` is left at -E dx.
Direction Linearization::Complete(const Vector& unknowns) {
  Direction d{.x = unknowns.head(form_.variables())};
  d.z = ScaleSlack(Times(d.x));
  d.s = -d.z;
  d.z.head(form_.zeros) = unknowns.tail(form_.zeros);
  return d;
}

Direction Linearization::Solve(const Vector& pull,
                               const Vector& scaled_residual, const Vector& q) {
  const Index rest = scaled_size() - form_.zeros;
  Vector unknowns(form_.variables() + form_.zeros);
  unknowns.head(form_.variables()) = -pull;
  unknowns.tail(form_.zeros) = -scaled_residual.head(form_.zeros);
  system_->Solve(unknowns);
  Direction d = Complete(unknowns);
  d.s.head(form_.zeros).setZero();
  d.s.tail(rest) -= scaled_residual.tail(rest);
  d.z.tail(rest) = q.tail(rest) - d.s.tail(rest);
  return d;
}

Vector Linearization::Stack(VectorIn dual, VectorIn primal) const {
  Vector both(dual.size() + form_.zeros);
  both.head(dual.size()) = dual;
  both.tail(form_.zeros) = primal.head(form_.zeros);
  return both;
}

// Generalised conjugate residuals, with the factors as the preconditioner.
// Returns the number of solves.
int Linearization::Correct(const Vector& weights, double allowed, Vector& error,
                           Direction& d) {
  constexpr int kMostSteps = 8;
  std::vector<Vector> steps, effects;
  Vector total = Vector::Zero(error.size());
  Direction last;
  double share = 0;
  int solves = 0;
  for (int idle = 0; solves < kMostSteps && idle < 2 &&
                     error.lpNorm<Eigen::Infinity>() > allowed;) {
    ++solves;
    Vector step = error.cwiseQuotient(weights);
    system_->Solve(step);
    last = Complete(step);
    Vector effect =
        weights.cwiseProduct(Stack(Pull(last.z), -last.s.head(form_.zeros)));
    const double whole = effect.norm();
    for (size_t k = 0; k < steps.size(); ++k) {
      const double overlap = effects[k].dot(effect);
      effect -= overlap * effects[k];
      step -= overlap * steps[k];
    }
    const double length = effect.norm();
    if (!(length > 1e-8 * whole)) break;
    const double before = error.norm();
    share = effect.dot(error) / (length * length);
    total += share * step;
    error -= share * effect;
    steps.emplace_back(step / length);
    effects.emplace_back(effect / length);
    idle = error.norm() > 0.8 * before ? idle + 1 : 0;
  }
  if (steps.empty()) return solves;
  if (solves > 1) last = Complete(total);
  last.s.head(form_.zeros).setZero();
  d.Add(solves > 1 ? 1 : share, last);
  return solves;
}

// A correction is added to the step and not solved with it, so that its
// rounding is relative to its own small size.
Linearization::Refinement Linearization::Refine(const Vector& r_x,
                                                const Vector& r_z,
                                                double allowed, Direction& d) {
  constexpr int kMostRounds = 3;
  const Vector weights = Stack(dual_weights_, primal_weights_);
  Refinement outcome;
  for (int round = 0;; ++round) {
    Vector error = weights.cwiseProduct(-Stack(
        r_x + Pull(d.z), form_.zeros > 0 ? Vector(r_z + Times(d.x)) : r_z));
    const double before =
        std::exchange(outcome.error, error.lpNorm<Eigen::Infinity>());
    if (outcome.error <= allowed || !(outcome.error < before / 4) ||
        round == kMostRounds)
      return outcome;
    const int solves = Correct(weights, allowed, error, d);
    outcome.solves += solves;
    // The error of a single step was computed, and not only updated.
    if (solves == 1) return {error.lpNorm<Eigen::Infinity>(), outcome.solves};
  }
}

double Linearization::DualError(const Vector& r_x) const {
  return r_x.cwiseProduct(dual_weights_).lpNorm<Eigen::Infinity>();
}

double Linearization::PrimalError(const Vector& r_z) const {
  return r_z.cwiseProduct(primal_weights_).lpNorm<Eigen::Infinity>();
}

}  // namespace wpmm::solver
