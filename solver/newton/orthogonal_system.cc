#include "solver/newton/orthogonal_system.h"

#include <cmath>
#include <utility>

#include "solver/linalg/signed_cholesky.h"

namespace wpmm::solver {
namespace {

// As in the dense system, the equalities are rows of M too, at their natural
// weights. Then M = L L', and the border is B = E L^-T, with B B' = C C'.
class OrthogonalSystem final : public NewtonSystem {
 public:
  OrthogonalSystem(const SystemTerms& terms, Index rows,
                   std::function<Vector(Index)> column)
      : terms_(terms),
        rows_(rows),
        n_(terms.pattern.columns),
        size_(n_ + terms.equalities),
        column_(std::move(column)) {}

  double cost() const override {
    return Real(rows_ + size_) * Real(size_) * (Real(size_) / 2 + 20);
  }
  double bytes() const override {
    return 8 * Real(rows_ + 3 * size_) * Real(size_);
  }

  bool Factor(Context& context) override {
    const Index equalities = terms_.equalities;
    Matrix columns(n_, rows_);
    for (Index j = 0; j < n_; ++j) {
      context.Poll();
      columns.row(j) = column_(j);
    }
    border_ = columns.leftCols(equalities).transpose();
    columns.leftCols(equalities) *=
        terms_.weights.head(equalities).cwiseSqrt().asDiagonal();
    cells_.setZero(size_, size_);
    auto upper = cells_.topLeftCorner(n_, n_);
    upper = FactorRows(context, columns, terms_.variable_weights);
    if (equalities > 0) {
      const Matrix border =
          upper.triangularView<Eigen::Upper>().solve<Eigen::OnTheRight>(
              border_);
      cells_.topRightCorner(n_, equalities) = border.transpose();
      cells_.bottomRightCorner(equalities, equalities) = FactorRows(
          context, border, terms_.weights.head(equalities).cwiseInverse());
    }
    return cells_.allFinite();
  }

  void Solve(VectorOut b) const override {
    for (Index row = 0; row < terms_.equalities; ++row) {
      b.head(n_) +=
          terms_.weights[row] * b[n_ + row] * border_.row(row).transpose();
    }
    SolveFactored({cells_.data(), size_, size_, size_, n_}, b);
  }

 private:
  const SystemTerms& terms_;
  Index rows_, n_, size_;
  std::function<Vector(Index)> column_;
  Matrix border_;  // E
  mutable Matrix cells_;
};

}  // namespace

std::unique_ptr<NewtonSystem> MakeOrthogonalSystem(
    const SystemTerms& terms, Index rows, std::function<Vector(Index)> column) {
  return std::make_unique<OrthogonalSystem>(terms, rows, std::move(column));
}

}  // namespace wpmm::solver
