#include "tests/solver/support/reference.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace wpmm::solver::reference {
namespace {

using Decomposition = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>;

Matrix Shaped(const Vector& cells, Index rows) {
  return AsMatrix(cells.data(), rows, cells.size() / rows);
}

// The eigenvalues of [0 a; a' 0] are the singular values, their negatives, and
// 0.
Decomposition Dilate(const Matrix& a) {
  Eigen::MatrixXd both =
      Eigen::MatrixXd::Zero(a.rows() + a.cols(), a.rows() + a.cols());
  both.bottomLeftCorner(a.cols(), a.rows()) = a.transpose();
  return Decomposition(both);
}

Vector Clamp(Vector z, double shift, double most) {
  for (double& value : z) value = std::clamp(value - shift, 0.0, most);
  return z;
}

Vector WithSigns(Vector sizes, const Vector& signs) {
  for (Index i = 0; i < sizes.size(); ++i) {
    sizes[i] = std::copysign(sizes[i], signs[i]);
  }
  return sizes;
}

}  // namespace

Index Random::Integer(Index low, Index high) {
  return std::uniform_int_distribution<Index>(low, high)(engine_);
}

double Random::Uniform(double low, double high) {
  return std::uniform_real_distribution<double>(low, high)(engine_);
}

Vector Random::Gaussian(Index size) {
  std::normal_distribution<double> normal;
  Vector result(size);
  for (double& value : result) value = normal(engine_);
  return result;
}

Matrix Random::Gaussian(Index rows, Index columns) {
  return AsMatrix(Gaussian(rows * columns).data(), rows, columns);
}

Matrix Random::Symmetric(Index n) {
  const Matrix a = Gaussian(n, n);
  return a + a.transpose();
}

Matrix Random::Orthonormal(Index rows, Index columns) {
  return Decomposition(Eigen::MatrixXd(Symmetric(rows)))
      .eigenvectors()
      .leftCols(columns);
}

Matrix Times(const Matrix& a, const Matrix& b) {
  // Eigen would offset the null pointer of an empty factor.
  if (a.cols() == 0) return Matrix::Zero(a.rows(), b.cols());
  return a.lazyProduct(b);
}
Vector Times(const Matrix& a, const Vector& x) { return a.lazyProduct(x); }

Matrix Assemble(const Matrix& u, const Vector& s, const Matrix& v) {
  return Times(Matrix(u.leftCols(s.size()) * s.asDiagonal()),
               Matrix(v.leftCols(s.size()).transpose()));
}

double Distance(const Vector& a, const Vector& b) {
  return a.size() == b.size() ? (a - b).norm() : kInfinity;
}

double Distance(const Matrix& a, const Matrix& b) {
  return a.rows() == b.rows() && a.cols() == b.cols() ? (a - b).norm()
                                                      : kInfinity;
}

Vector Eigenvalues(const Matrix& symmetric) {
  return Decomposition(Eigen::MatrixXd(symmetric), Eigen::EigenvaluesOnly)
      .eigenvalues()
      .reverse();
}

Vector SingularValues(const Matrix& a) {
  const Index side = std::min(a.rows(), a.cols());
  // A long matrix has the singular values of its triangular factor.
  const Eigen::HouseholderQR<Matrix> qr(a.rows() > side ? a : a.transpose());
  const Matrix r = qr.matrixQR().topRows(side).triangularView<Eigen::Upper>();
  return Dilate(r).eigenvalues().reverse().head(side);
}

Convex Interval(const Vector& lower, const Vector& upper) {
  return {[=](const Vector& z, double) -> Vector {
    return z.cwiseMax(lower).cwiseMin(upper);
  }};
}

Convex CappedSum(double most, double total, bool exactly) {
  return {[=](const Vector& z, double) {
    if (!exactly && Clamp(z, 0, most).sum() <= total) return Clamp(z, 0, most);
    double low = z.minCoeff() - total;
    double high = z.maxCoeff();
    for (int i = 0; i < 60; ++i) {
      const double middle = (low + high) / 2;
      (Clamp(z, middle, most).sum() > total ? low : high) = middle;
    }
    return Clamp(z, high, most);
  }};
}

Convex L1Norm(double weight, const Vector& center) {
  return {[=](const Vector& z, double step) -> Vector {
            const Vector d = z - center;
            return center +
                   WithSigns(Clamp(d.cwiseAbs(), step * weight, kInfinity), d);
          },
          [=](const Vector& z) { return weight * (z - center).lpNorm<1>(); }};
}

Convex L1Ball(double radius, const Vector& center) {
  return {[=](const Vector& z, double) -> Vector {
    const Vector d = z - center;
    return center +
           WithSigns(CappedSum(kInfinity, radius, false).prox(d.cwiseAbs(), 1),
                     d);
  }};
}

Convex L2Ball(double radius, const Vector& center) {
  return {[=](const Vector& z, double) -> Vector {
    return center +
           (z - center) * (radius / std::max(radius, Distance(z, center)));
  }};
}

Convex RowNorms(double weight, Index rows) {
  return {[=](const Vector& z, double step) -> Vector {
            Matrix x = Shaped(z, rows);
            for (Index i = 0; i < rows; ++i) {
              x.row(i) *=
                  1 - step * weight / std::max(step * weight, x.row(i).norm());
            }
            return Flat(x);
          },
          [=](const Vector& z) {
            return weight * Shaped(z, rows).rowwise().norm().sum();
          }};
}

Convex OfSingularValues(const Convex& of, Index rows) {
  return {[=](const Vector& z, double step) -> Vector {
            const Matrix a = Shaped(z, rows);
            const Decomposition eigen = Dilate(a);
            const Index count = std::min(rows, a.cols());
            const Matrix vectors = eigen.eigenvectors().rightCols(count);
            return 2 *
                   Flat(Assemble(vectors.topRows(rows),
                                 of.prox(eigen.eigenvalues().tail(count), step),
                                 vectors.bottomRows(a.cols())));
          },
          [=](const Vector& z) {
            return of.value(SingularValues(Shaped(z, rows)));
          }};
}

Convex OfEigenvalues(const Convex& of, Index rows) {
  return {[=](const Vector& z, double step) -> Vector {
    const Matrix a = Shaped(z, rows);
    const Decomposition eigen(Eigen::MatrixXd((a + a.transpose()) / 2));
    const Matrix vectors = eigen.eigenvectors();
    return Flat(Assemble(vectors, of.prox(eigen.eigenvalues(), step), vectors));
  }};
}

double DenseProblem::Objective(const Vector& x) const {
  double sum = (Times(fit, x) - target).squaredNorm() / 2 + linear.dot(x);
  for (const Term& term : terms) sum += term.function.value(Times(term.map, x));
  return sum;
}

double DenseProblem::Infeasibility(const Vector& x) const {
  double largest = 0;
  for (const Term& term : terms) {
    const Vector image = Times(term.map, x);
    largest =
        std::max(largest, Distance(image, term.function.prox(image, 1e-300)));
  }
  return largest;
}

Vector Minimize(const DenseProblem& problem) {
  const Matrix fit_transposed = problem.fit.transpose();
  const Vector constant =
      Times(fit_transposed, problem.target) - problem.linear;
  // Some penalty suits each problem, and trying several costs less than tuning.
  for (const double penalty : {1.0, 10.0, 0.1, 100.0}) {
    Eigen::MatrixXd system = Times(fit_transposed, problem.fit);
    std::vector<Matrix> adjoints;
    std::vector<Vector> y, scaled;
    for (const DenseProblem::Term& term : problem.terms) {
      adjoints.emplace_back(term.map.transpose());
      system += penalty * Times(adjoints.back(), term.map);
      y.emplace_back(Vector::Zero(term.map.rows()));
      scaled.push_back(y.back());
    }
    const Eigen::LLT<Eigen::MatrixXd> factor(system);
    for (int iteration = 0; iteration < 20'000; ++iteration) {
      Vector x = constant;
      for (size_t i = 0; i < y.size(); ++i) {
        x += penalty * Times(adjoints[i], Vector(y[i] - scaled[i]));
      }
      factor.solveInPlace(x);
      double residual = 0;
      for (size_t i = 0; i < y.size(); ++i) {
        const Vector image = Times(problem.terms[i].map, x);
        const Vector next =
            problem.terms[i].function.prox(image + scaled[i], 1 / penalty);
        residual += Distance(image, next) + penalty * Distance(next, y[i]);
        scaled[i] += image - next;
        y[i] = next;
      }
      if (residual < 1e-9) return x;
    }
  }
  throw std::runtime_error("the dense solver did not converge");
}

}  // namespace wpmm::solver::reference
