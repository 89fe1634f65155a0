#include "solver/linalg/partial_eigen.h"

#include <Spectra/SymEigsSolver.h>

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "solver/linalg/dense.h"

namespace wpmm::solver {
namespace {

// Spectra's idea of an operator, scaled because its thresholds are absolute.
struct SpectraOperator {
  using Scalar = double;

  // NOLINTBEGIN(readability-identifier-naming)
  Index rows() const { return size; }
  Index cols() const { return size; }
  void perform_op(const double* in, double* out) const {
    context.Poll();
    Eigen::Map<Vector> result(out, size);
    apply(Eigen::Map<const Vector>(in, size), result);
    result /= norm;
  }
  // NOLINTEND(readability-identifier-naming)

  Context& context;
  Index size;
  double norm;
  absl::FunctionRef<void(VectorIn, VectorOut)> apply;
};

// Nothing where a full decomposition is the better way, or Lanczos fails.
std::optional<Factors> RestartedLanczos(SpectraOperator op, Index count,
                                        double tolerance) {
  constexpr Index kMostRestarts = 300;
  const Index basis =
      std::max<Index>(2 * count + 1, 20);  // As in ARPACK's use.
  if (3 * basis > op.size || op.norm == 0) return std::nullopt;
  Spectra::SymEigsSolver<SpectraOperator> solver(op, count, basis);
  try {
    solver.init(op.context.Gaussian(op.size).data());
    solver.compute(Spectra::SortRule::LargestAlge, kMostRestarts, tolerance);
  } catch (const std::runtime_error&) {
    return std::nullopt;
  }
  if (solver.info() != Spectra::CompInfo::Successful) return std::nullopt;
  Factors top{.u = solver.eigenvectors(), .s = op.norm * solver.eigenvalues()};
  // On a matrix of very low rank, Lanczos can break down and go astray.
  if (!Gram(op.context, top.u, Transpose::kLeft).isIdentity(1e-8)) {
    return std::nullopt;
  }
  return top;
}

}  // namespace

Factors TopEigenpairs(Context& context, const Matrix& symmetric, Index count,
                      double tolerance) {
  const auto apply = [&](VectorIn x, VectorOut out) {
    MultiplyVector(context, symmetric, x, Transpose::kNone, out);
  };
  if (auto top =
          RestartedLanczos({context, symmetric.rows(), symmetric.norm(), apply},
                           count, tolerance)) {
    return *top;
  }
  const SymmetricEigen eigen(context, symmetric);
  return {.u = eigen.Vectors(count), .s = eigen.values().head(count)};
}

Factors TopSingularTriplets(Context& context, MatrixIn a, Index count,
                            double tolerance) {
  Vector between(a.rows());
  const auto apply = [&](VectorIn x, VectorOut out) {
    MultiplyVector(context, a, x, Transpose::kNone, between);
    MultiplyVector(context, a, between, Transpose::kLeft, out);
  };
  if (3 * count < a.rows()) {
    if (auto top = RestartedLanczos({context, a.cols(), a.squaredNorm(), apply},
                                    count, tolerance)) {
      return SvdOfProduct(context, Product(context, a, top->u), top->u);
    }
  }
  return Svd(context, a, 0).Top(count);
}

}  // namespace wpmm::solver
