#include "solver/linalg/deflation.h"

#include <algorithm>
#include <cmath>

#include "solver/linalg/decompositions.h"
#include "solver/linalg/dense.h"

namespace wpmm::solver {
namespace {

// S + lift * U U', which is S on what is orthogonal to U.
class LiftedOperator final : public SymmetricOperator {
 public:
  LiftedOperator(const SymmetricOperator& s, const Matrix& basis, double lift)
      : s_(s), rows_(basis.transpose()), lift_(lift) {}

  Index size() const override { return s_.size(); }
  void Apply(Context& context, VectorIn x, VectorOut out,
             double keep) const override {
    s_.Apply(context, x, out, keep);
    Vector along(rows_.rows());
    MultiplyVector(context, rows_, x, Transpose::kNone, along);
    MultiplyVector(context, rows_, along, Transpose::kLeft, out, lift_, 1);
  }
  double ApplyCost() const override {
    return s_.ApplyCost() + Real(rows_.size());
  }
  Matrix ToDense(Context& context) const override {
    return s_.ToDense(context) + lift_ * Gram(context, rows_, Transpose::kLeft);
  }
  double FactorCost(Context& /*context*/, double /*rival*/) const override {
    return kInfinity;
  }

 private:
  const SymmetricOperator& s_;
  Matrix rows_;
  double lift_;
};

}  // namespace

// In the basis [U, rest], S = [A, R'; R, B]. By the Schur complement it is
// above the goal if A is by some a > 0, and B is by |R|^2 / a.
std::optional<EigenvalueBound> BoundByDeflation(Context& context,
                                                const SymmetricOperator& s,
                                                const Matrix& basis,
                                                Matrix image, double goal) {
  const Vector probe = Flat(context.Uniform(s.size(), 1)).normalized();
  Vector moved(s.size());
  s.Apply(context, probe, moved, 0);
  const double typical = moved.norm();

  const Matrix a = Product(context, basis, image, Transpose::kLeft);
  const Matrix identity = Matrix::Identity(a.rows(), a.rows());
  const double skew =
      (Gram(context, basis, Transpose::kLeft) - identity).norm();
  const double rounding =
      (skew + Real(s.size()) * kEpsilon) * (typical + image.norm());
  Multiply(context, basis, a, Transpose::kNone, image, -1, 1);
  const double least =
      SymmetricEigen(context, SymmetricPart(a), Wanted::kValues)
          .values()
          .minCoeff();
  const double room = least - rounding - goal;
  if (!(room > 0)) return std::nullopt;
  const double needed = goal + std::pow(image.norm() + rounding, 2) / room;
  if (!(needed < typical / 4)) return std::nullopt;
  const EigenvalueBound rest = BoundSmallestEigenvalue(
      context, LiftedOperator(s, basis, typical), needed);
  if (rest.lower >= needed) return EigenvalueBound{goal, least};
  // The lift only raises eigenvalues.
  if (rest.estimate >= goal) return std::nullopt;
  return EigenvalueBound{rest.lower - typical * (1 + skew), rest.estimate};
}

}  // namespace wpmm::solver
