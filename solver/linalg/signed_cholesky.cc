#include "solver/linalg/signed_cholesky.h"

#include <cmath>

#include "solver/linalg/lapack.h"

namespace wpmm::solver {
namespace {

// Columns that are factored by plain loops.
constexpr Index kLoopWidth = 16;
// A pivot below the first share of what went into it is rounding, and becomes
// the second share: small enough for refinement to correct.
constexpr double kLostPivot = 4 * kEpsilon;
constexpr double kRepairedPivot = 1e-10;

bool FactorNarrowPanel(const Panel& a, double* sizes, Pivots pivots) {
  // BLAS takes the rows below the diagonal block, where they are worth a call.
  const Index rows = a.rows * a.width > 40 * kLoopWidth && a.width > 2 &&
                             (a.positives == 0 || a.positives == a.width)
                         ? a.width
                         : a.rows;
  for (Index j = 0; j < a.width; ++j) {
    Eigen::Map<Vector> column(&a(j, j), rows - j);
    for (Index k = 0; k < j; ++k) {
      column -= a.sign(k) * a(j, k) * Eigen::Map<Vector>(&a(j, k), rows - j);
      sizes[j] += a(j, k) * a(j, k);
    }
    double pivot = a.sign(j) * column[0];
    if (!std::isfinite(pivot)) return false;
    if (pivots == Pivots::kFail && pivot <= 0) return false;
    if (pivots == Pivots::kRepair && pivot <= kLostPivot * sizes[j]) {
      pivot = sizes[j] > 0 ? std::max(kRepairedPivot * sizes[j], -pivot) : 1;
    }
    const double root = std::sqrt(pivot);
    column *= a.sign(j) / root;
    column[0] = root;
  }
  const Index below = a.rows - a.width;
  if (rows < a.rows) {
    cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit,
                BlasInt(below), BlasInt(a.width), a.sign(0), a.cells,
                BlasInt(a.stride), &a(a.width, 0), BlasInt(a.stride));
  }
  for (Index j = 0; j < a.width && pivots == Pivots::kRepair; ++j) {
    Eigen::Map<Vector>(sizes + a.width, below) +=
        Eigen::Map<Vector>(&a(a.width, j), below).cwiseAbs2();
  }
  return true;
}

// SubtractSquare, for columns of one sign.
void SubtractStrip(const Panel& l, double keep, const Panel& out) {
  const int stride = BlasInt(l.stride);
  cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, BlasInt(out.width),
              BlasInt(l.width), -l.sign(0), l.cells, stride, keep, out.cells,
              BlasInt(out.stride));
  if (out.rows == out.width) return;
  cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans,
              BlasInt(out.rows - out.width), BlasInt(out.width),
              BlasInt(l.width), -l.sign(0), &l(out.width, 0), stride, l.cells,
              stride, keep, &out(out.width, 0), BlasInt(out.stride));
}

}  // namespace

void SubtractSquare(Context& context, const Panel& l, double keep,
                    const Panel& out) {
  const double rows = Real(out.rows);
  const double area = Real(out.width) * (rows - Real(out.width) / 2);
  // The column at which a share of the area lies to the left.
  const auto edge = [&](Index k) -> Index {
    if (k == out.width) return k;
    return std::lround(
        rows - std::sqrt(rows * rows - 2 * area * Real(k) / Real(out.width)));
  };
  context.ParallelFor(
      out.width, area * Real(l.width) / kBlasSpeedup,
      [&](Index begin, Index end, int) {
        const Index first = edge(begin);
        const Panel strip = out.Part(first, first, edge(end) - first);
        if (strip.width == 0) return;
        if (l.positives > 0) {
          SubtractStrip(l.Part(first, 0, l.positives), keep, strip);
        }
        if (l.positives < l.width) {
          SubtractStrip(l.Part(first, l.positives, l.width - l.positives),
                        l.positives > 0 ? 1 : keep, strip);
        }
      });
}

bool FactorPanel(Context& context, const Panel& panel, double* sizes,
                 Pivots pivots) {
  if (panel.width <= kLoopWidth) return FactorNarrowPanel(panel, sizes, pivots);
  if (panel.width > 16 * kLoopWidth) context.Poll();
  const Index left = (panel.width / 2 + 7) / 8 * 8;
  if (!FactorPanel(context, panel.Part(0, 0, left), sizes, pivots)) {
    return false;
  }
  const Panel right = panel.Part(left, left, panel.width - left);
  SubtractSquare(context, panel.Part(left, 0, left), 1, right);
  return FactorPanel(context, right, sizes + left, pivots);
}

void SolveFactored(const Panel& factor, VectorOut b) {
  if (b.size() == 0) return;
  const auto solve = [&](CBLAS_TRANSPOSE transpose) {
    cblas_dtrsv(CblasColMajor, CblasLower, transpose, CblasNonUnit,
                BlasInt(b.size()), factor.cells, BlasInt(factor.stride),
                b.data(), 1);
  };
  solve(CblasNoTrans);
  b.tail(b.size() - factor.positives) *= -1;
  solve(CblasTrans);
}

bool FactorDefinite(Context& context, Matrix& a) {
  const Index n = a.rows();
  Vector sizes = Vector::Zero(n);
  return FactorPanel(context, {a.data(), n, n, n, n}, sizes.data(),
                     Pivots::kFail);
}

Matrix FactorRows(Context& context, const Matrix& a, VectorIn natural) {
  constexpr double kTrace = 1e-13;
  const int n = BlasInt(a.rows());
  const int m = BlasInt(a.cols());
  // Column-major to LAPACK, which folds the rows of a' into a triangle, so many
  // at a time.
  constexpr int kRowsAtOnce = 1024;
  const int block = std::clamp(n, 1, 32);
  const Vector lengths = a.rowwise().norm();
  Matrix transposed = Matrix::Zero(n, n);
  transposed.diagonal() =
      (lengths.array() > 0)
          .select(kTrace * lengths, 1e-5 * natural.cwiseSqrt());
  Vector reflectors(block * n), work(block * n);
  for (int first = 0; first < m && n > 0; first += kRowsAtOnce) {
    context.Poll();
    const int count = std::min(kRowsAtOnce, m - first);
    context.CountWork(Real(count) * Real(n) * Real(n) / 2);
    Matrix rows = a.middleCols(first, count);
    const int none = 0;
    int info = 0;
    LAPACK_dtpqrt(&count, &n, &none, &block, transposed.data(), &n, rows.data(),
                  &count, reflectors.data(), &block, work.data(), &info);
  }
  return transposed.transpose();
}

}  // namespace wpmm::solver
