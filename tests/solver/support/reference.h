// Plain dense mathematics that shares no code with the solver: the source of
// the tests' expected values.

#ifndef WPMM_TESTS_SOLVER_SUPPORT_REFERENCE_H_
#define WPMM_TESTS_SOLVER_SUPPORT_REFERENCE_H_

#include <functional>
#include <random>
#include <vector>

#include "solver/linalg/types.h"

namespace wpmm::solver::reference {

class Random {
 public:
  explicit Random(int seed) : engine_(seed) {}

  // Both ends included.
  Index Integer(Index low, Index high);
  double Uniform(double low, double high);
  Vector Gaussian(Index size);
  Matrix Gaussian(Index rows, Index columns);
  Matrix Symmetric(Index n);
  Matrix Orthonormal(Index rows, Index columns);

 private:
  std::mt19937 engine_;
};

Matrix Times(const Matrix& a, const Matrix& b);
Vector Times(const Matrix& a, const Vector& x);
// u diag(s) v'.
Matrix Assemble(const Matrix& u, const Vector& s, const Matrix& v);
double Distance(const Vector& a, const Vector& b);
double Distance(const Matrix& a, const Matrix& b);

// In decreasing order.
Vector Eigenvalues(const Matrix& symmetric);
Vector SingularValues(const Matrix& a);

// A convex function, by its prox. A set has the value zero everywhere.
struct Convex {
  std::function<Vector(const Vector& point, double step)> prox;
  std::function<double(const Vector&)> value = [](const Vector&) {
    return 0.0;
  };
};

Convex Interval(const Vector& lower, const Vector& upper);
// 0 <= z <= most, and sum z = total or at most that.
Convex CappedSum(double most, double total, bool exactly);
Convex L1Norm(double weight, const Vector& center);
Convex L1Ball(double radius, const Vector& center);
Convex L2Ball(double radius, const Vector& center);
Convex RowNorms(double weight, Index rows);
// `of` applied to the singular values, or to the eigenvalues of the symmetric
// part.
Convex OfSingularValues(const Convex& of, Index rows);
Convex OfEigenvalues(const Convex& of, Index rows);

// min 1/2 |fit x - target|^2 + <linear, x> + sum_i function_i(map_i x).
struct DenseProblem {
  struct Term {
    Matrix map;
    Convex function;
  };
  Matrix fit;
  Vector target, linear;
  std::vector<Term> terms;

  double Objective(const Vector& x) const;
  // The largest distance of a map's image from the domain of its function.
  double Infeasibility(const Vector& x) const;
};

// By ADMM with exact steps, to residuals of 1e-9. Throws if it cannot get
// there.
Vector Minimize(const DenseProblem& problem);

}  // namespace wpmm::solver::reference

#endif  // WPMM_TESTS_SOLVER_SUPPORT_REFERENCE_H_
