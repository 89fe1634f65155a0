// Penalties with a closed-form prox: the l1 norm and the group l2 norm.

#ifndef WPMM_SOLVER_ORACLES_NORM_PENALTIES_H_
#define WPMM_SOLVER_ORACLES_NORM_PENALTIES_H_

#include <cstdint>
#include <vector>

#include "solver/model/oracle.h"

namespace wpmm::solver {

// The conjugate of weight * (a norm), where the dual norm of w is `dual_norm`.
Conjugate NormConjugate(double weight, double dual_norm);

// weight * |z - center|_1.
class L1Penalty final : public Oracle {
 public:
  explicit L1Penalty(double weight, Vector center = {});

  absl::Status Prepare(const Shape& shape, const Options& options) override;
  Kind kind() const override { return Kind::kPenalty; }
  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  double Value(Context& context, VectorIn z) override;
  Conjugate ConjugateAt(Context& context, VectorIn w) override;
  bool ProjectDual(Context& context, VectorOut w) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  Lengths lengths() const override { return lengths_; }

  double weight() const { return weight_; }
  const Vector& center() const { return center_; }

 private:
  double weight_;
  Index size_ = 0;
  Vector center_;  // Empty for zero.
  Lengths lengths_;
};

// weight * sum over groups of |z[group]|_2.
class GroupPenalty final : public Oracle {
 public:
  // The group of each cell; if empty, its first index.
  explicit GroupPenalty(double weight, std::vector<int32_t> groups = {});

  absl::Status Prepare(const Shape& shape, const Options& options) override;
  Kind kind() const override { return Kind::kPenalty; }
  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  double Value(Context& context, VectorIn z) override;
  Conjugate ConjugateAt(Context& context, VectorIn w) override;
  bool ProjectDual(Context& context, VectorOut w) override;
  bool Describe(ConicWriter& writer, Index first) const override;
  Lengths lengths() const override;

 private:
  Eigen::ArrayXd GroupNorms(VectorIn z) const;

  double weight_;
  std::vector<int32_t> groups_;
  Index count_ = 0;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ORACLES_NORM_PENALTIES_H_
