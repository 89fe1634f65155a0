// lower <= z <= upper. Also a fixed value, the nonnegative orthant and, with no
// bounds at all, the absence of a regulariser.

#ifndef WPMM_SOLVER_ORACLES_BOX_H_
#define WPMM_SOLVER_ORACLES_BOX_H_

#include "solver/model/oracle.h"

namespace wpmm::solver {

class Box final : public Oracle {
 public:
  // Each bound is empty (infinite), one value for all cells, or one for each.
  explicit Box(Vector lower = {}, Vector upper = {});

  absl::Status Prepare(const Shape& shape, const Options& options) override;
  Kind kind() const override { return kind_; }
  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  Conjugate ConjugateAt(Context& context, VectorIn w) override;
  bool ProjectDual(Context& context, VectorOut w) override;
  double Excuse(VectorIn z, VectorIn allowance, bool cones,
                VectorOut w) const override;
  bool Describe(ConicWriter& writer, Index first) const override;
  bool Minimize(Context& context, VectorIn cost, VectorOut out) override;
  double Diameter() const override { return (upper_ - lower_).norm(); }
  Lengths lengths() const override { return lengths_; }

  // For each cell. Not after Prepare has found the box to be the whole space.
  const Vector& lower() const { return lower_; }
  const Vector& upper() const { return upper_; }
  bool whole_space() const { return lower_.size() == 0 && upper_.size() == 0; }
  // Whether all cells have the same bounds.
  bool uniform() const { return uniform_; }

 private:
  Vector lower_, upper_;
  bool uniform_ = false;
  Kind kind_ = Kind::kUnboundedSet;
  Lengths lengths_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ORACLES_BOX_H_
