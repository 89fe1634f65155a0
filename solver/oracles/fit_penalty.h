// A squared distance over some cells, plus an l1 norm over all, as one penalty.
//
// As a smooth term, the distance would limit the step in every cell to what
// suits the observed ones, and the missing cells would crawl.

#ifndef WPMM_SOLVER_ORACLES_FIT_PENALTY_H_
#define WPMM_SOLVER_ORACLES_FIT_PENALTY_H_

#include "solver/model/oracle.h"

namespace wpmm::solver {

// 1/2 sum_i observed_i (z_i - target_i)^2 + l1 |z|_1.
class FitPenalty final : public Oracle {
 public:
  // `observed` is 1 or 0 in each cell, and `target` is zero where that is.
  FitPenalty(Vector target, Vector observed, double l1);

  absl::Status Prepare(const Shape& shape, const Options& options) override;
  Kind kind() const override { return Kind::kPenalty; }
  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  double Value(Context& context, VectorIn z) override;
  Conjugate ConjugateAt(Context& context, VectorIn w) override;
  bool ProjectDual(Context& context, VectorOut w) override;
  Lengths lengths() const override { return lengths_; }

 private:
  double ValueOfPart(VectorIn z, Index at, Index length) const;

  Vector target_, observed_;
  double l1_;
  Lengths lengths_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ORACLES_FIT_PENALTY_H_
