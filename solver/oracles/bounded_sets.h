// Bounded sets with both a cheap projection and a linear minimisation oracle.

#ifndef WPMM_SOLVER_ORACLES_BOUNDED_SETS_H_
#define WPMM_SOLVER_ORACLES_BOUNDED_SETS_H_

#include "solver/model/oracle.h"

namespace wpmm::solver {

// Gives the conjugate of a set from its Minimize.
class BoundedSet : public Oracle {
 public:
  Kind kind() const final { return Kind::kBoundedSet; }
  Conjugate ConjugateAt(Context& context, VectorIn w) override;
};

// |z - center| <= radius, in some norm.
class Ball : public BoundedSet {
 public:
  explicit Ball(double radius, Vector center = {});

  absl::Status Prepare(const Shape& shape, const Options& options) final;
  double Diameter() const final { return 2 * radius_; }
  Lengths lengths() const final { return {.point = radius_ + center_.norm()}; }

 protected:
  double radius() const { return radius_; }
  const Vector& center() const { return center_; }

 private:
  double radius_;
  Vector center_;
};

class L1Ball final : public Ball {
 public:
  using Ball::Ball;

  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  bool Minimize(Context& context, VectorIn cost, VectorOut out) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  // A small Euclidean distance can hide a large excess in the l1 norm.
  double Excess(Context& context, VectorIn z) override;
};

class L2Ball final : public Ball {
 public:
  using Ball::Ball;

  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  bool Minimize(Context& context, VectorIn cost, VectorOut out) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  // Against the radius, however far away the centre is.
  double Excess(Context& context, VectorIn z) override;
};

// z >= 0, sum z = total.
class Simplex final : public BoundedSet {
 public:
  explicit Simplex(double total = 1) : total_(total) {}

  absl::Status Prepare(const Shape& shape, const Options& options) override;
  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  bool Minimize(Context& context, VectorIn cost, VectorOut out) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  double Diameter() const override;
  Lengths lengths() const override { return {.point = total_}; }

 private:
  double total_;
  Index size_ = 0;
};

// 0 <= z <= 1, sum z = count.
class Hypersimplex final : public BoundedSet {
 public:
  explicit Hypersimplex(Index count) : count_(count) {}

  absl::Status Prepare(const Shape& shape, const Options& options) override;
  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  bool Minimize(Context& context, VectorIn cost, VectorOut out) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  Lengths lengths() const override;

 private:
  Index count_;
  Index size_ = 0;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ORACLES_BOUNDED_SETS_H_
