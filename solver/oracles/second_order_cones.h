// A product of second-order cones, which take the cells of a vector in turn.

#ifndef WPMM_SOLVER_ORACLES_SECOND_ORDER_CONES_H_
#define WPMM_SOLVER_ORACLES_SECOND_ORDER_CONES_H_

#include <vector>

#include "solver/model/oracle.h"

namespace wpmm::solver {

class SecondOrderCones final : public Oracle {
 public:
  // v[0] >= |v[1:]|; or, if rotated, 2 v[0] v[1] >= |v[2:]|^2 with both
  // nonnegative.
  struct Cone {
    Index size;
    bool rotated = false;
  };

  explicit SecondOrderCones(std::vector<Cone> cones);

  absl::Status Prepare(const Shape& shape, const Options& options) override;
  Kind kind() const override { return Kind::kUnboundedSet; }
  double Prox(Context& context, VectorIn point, double step,
              VectorOut out) override;
  Conjugate ConjugateAt(Context& context, VectorIn w) override;
  bool ProjectDual(Context& context, VectorOut w) override;
  double Excuse(VectorIn z, VectorIn allowance, bool cones,
                VectorOut w) const override;
  double Gauge(Context& context, VectorIn z) override;
  bool Describe(ConicWriter& writer, Index first) const override;

 private:
  std::vector<Cone> cones_;
};

// |v[1:]| - v[0], once a rotated cone's vector is turned upright.
double SecondOrderMiss(VectorIn v, bool rotated);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_ORACLES_SECOND_ORDER_CONES_H_
