// The Newton equations at one point of a conic form, and their solution:
//
//   A'dz = -r_x,   A dx + ds = -r_z,   G ds + G^-T dz = q.
//
// It holds the cones, and applies to whole vectors what each does to its part.

#ifndef WPMM_SOLVER_NEWTON_LINEARIZATION_H_
#define WPMM_SOLVER_NEWTON_LINEARIZATION_H_

#include <memory>
#include <vector>

#include "solver/newton/cone.h"
#include "solver/newton/conic_form.h"
#include "solver/newton/system.h"

namespace wpmm::solver {

// A step, with ds and dz in the scaled space.
struct Direction {
  void Add(double weight, const Direction& other) {
    x += weight * other.x;
    s += weight * other.s;
    z += weight * other.z;
  }

  Vector x, s, z;
};

class Linearization {
 public:
  // `form` must outlive this. Takes no memory beyond a multiple of its size.
  Linearization(Context& context, const ConicForm& form);

  // The operations of one step, and the bytes that the steps need.
  double StepCost() const;
  double Bytes() const;
  // The share of the first that goes into the linear system.
  double FactorShare() const { return system_->cost() / StepCost(); }
  Index degree() const { return degree_; }
  Index scaled_size() const { return offsets_.back(); }
  const std::vector<std::unique_ptr<ScaledCone>>& cones() const {
    return cones_;
  }

  // As the cones' functions of these names. The units also set the proximal
  // weights, and the norm in which errors are measured.
  void Reset(const Vector& variable_units, const Vector& slack_units, double mu,
             Vector& s, Vector& z);
  Vector Centre() const;
  Vector ScaleSlack(const Vector& ds);
  Vector Aim(double mu, const Vector& ds, const Vector& dz);
  double Steepness(Side side, const Vector& d);
  double Remoteness(const Vector& ds, const Vector& dz, double mu) const;
  bool Holds(const Vector& d);
  bool Advance(const Direction& step, const Vector& ds, Vector& s, Vector& z);

  Vector Times(const Vector& x) const;       // A x
  Vector Transposed(const Vector& z) const;  // A'z
  Vector Pull(const Vector& scaled);         // A'G' scaled

  // Fails only on overflow.
  bool Factor();
  // Changes to a system that is more accurate, if one is left that is worth its
  // cost: a high one if the steps are `lost` without it.
  bool Sharpen(bool lost);
  // Regularises the factors more, if they can take it; or must, having
  // overflowed.
  bool Stiffen(bool overflowed);
  // For the scaled residual G r_z, and pull = r_x + Pull(q + G r_z), in which
  // the equalities have no part.
  Direction Solve(const Vector& pull, const Vector& scaled_residual,
                  const Vector& q);
  // The last two equations hold by construction. This corrects the first, and
  // the equalities, until their error in the units of Reset is `allowed`.
  struct Refinement {
    double error = kInfinity;  // That is left.
    int solves = 0;
  };
  Refinement Refine(const Vector& r_x, const Vector& r_z, double allowed,
                    Direction& d);
  // The largest residual, in the units of Reset.
  double DualError(const Vector& r_x) const;
  double PrimalError(const Vector& r_z) const;

 private:
  // Such a system loses its digits as its cliques are formed. Other factors
  // cost far more and regain none, and stiffer ones lose more.
  bool IsOfLargeCliques() const;

  template <typename Visit>
  void ForEachCone(Visit visit) const;
  // The solution for q = 0 and r_z = 0 in the cones, with the given dx and dy.
  Direction Complete(const Vector& unknowns);
  // A vector on the variables, and then on the equalities.
  Vector Stack(VectorIn dual, VectorIn primal) const;
  int Correct(const Vector& weights, double allowed, Vector& error,
              Direction& d);

  Context& context_;
  const ConicForm& form_;
  Sparse transposed_;
  std::vector<std::unique_ptr<ScaledCone>> cones_;
  std::vector<Index> offsets_ = {0};  // Of each cone, in a scaled vector.
  Index degree_ = 0;
  SystemTerms terms_;
  std::unique_ptr<NewtonSystem> system_;
  bool sharpened_ = false;
  Vector dual_weights_, primal_weights_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_NEWTON_LINEARIZATION_H_
