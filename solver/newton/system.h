// The linear system of a Newton step, once the cones are eliminated:
//
//   M dx + E' dy = f,   E dx = g,   with M = A'G'G A and the equalities E.
//
// It is solved only roughly: the factors are regularised, as in the proximal
// method of multipliers, so that free variables and dependent rows do no harm.
// The caller refines.

#ifndef WPMM_SOLVER_NEWTON_SYSTEM_H_
#define WPMM_SOLVER_NEWTON_SYSTEM_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "solver/linalg/context.h"
#include "solver/linalg/sparse.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// A dense symmetric part of M, on some of the variables.
class Clique {
 public:
  virtual ~Clique() = default;

  virtual const std::vector<int32_t>& variables() const = 0;
  virtual double cost() const = 0;
  // Adds the cell of each pair of variables to `sum` once, in either triangle,
  // at their `places`.
  virtual void AddTo(Context& context, std::span<const int32_t> places,
                     MatrixOut sum) const = 0;
};

// M is the sum of the cliques and of weight * row * row'.
struct SystemTerms {
  Index count() const { return pattern.rows(); }
  Index Length(Index row) const {
    return pattern.starts[row + 1] - pattern.starts[row];
  }
  double* Values(Index row) { return values.data() + pattern.starts[row]; }

  // Adds rows of `a`, and returns the place of the first.
  Index Copy(const Sparse& a, Index first, Index rows);
  // Adds a row whose values come later.
  void AddRow(const std::vector<int32_t>& columns);
  // Says that the last row has a negative weight, which some others outweigh.
  void MarkDowndate(Index first_support, Index supports);

  Pattern pattern;
  std::vector<double> values;
  Vector weights;
  // The first rows are E, with the weights that are natural to their units. The
  // next ones never change.
  Index equalities = 0;
  Index constants = 0;
  std::vector<Index> downdates, supporting;
  std::vector<std::unique_ptr<Clique>> cliques;
  // The natural size of each diagonal cell of M.
  Vector variable_weights;
  // Multiplies the regularisation.
  double stiffness = 1;
};

// The columns that some rows of `a` use, in order.
std::vector<int32_t> ColumnsOfRows(const Sparse& a, Index first, Index rows);

// The share by which each diagonal cell of M is raised, at stiffness 1.
inline constexpr double kDiagonalShare = 1e-15;

class NewtonSystem {
 public:
  virtual ~NewtonSystem() = default;

  // The operations of Factor and a few solves, and the bytes that they need.
  // Nothing of that size is allocated before the first Factor.
  virtual double cost() const = 0;
  virtual double bytes() const = 0;
  virtual bool sparse() const { return false; }

  // Fails only on overflow.
  virtual bool Factor(Context& context) = 0;
  // Replaces (f, g) by (dx, dy).
  virtual void Solve(VectorOut b) const = 0;
};

// `terms` must outlive the system.
std::unique_ptr<NewtonSystem> MakeDenseSystem(const SystemTerms& terms);
// Null if its pattern alone would have more than `most_entries`. A `precise`
// one works in twice the precision, and needs next to no regularisation.
std::unique_ptr<NewtonSystem> MakeSparseSystem(const SystemTerms& terms,
                                               double most_entries,
                                               bool precise = false);
// The cheaper of the two.
std::unique_ptr<NewtonSystem> MakeSystem(const SystemTerms& terms);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_NEWTON_SYSTEM_H_
