// Collects a function as a cone program: a linear cost on some symbols, and
// affine expressions in them that lie in cones. Newton steps need every part of
// a problem in this form.

#ifndef WPMM_SOLVER_MODEL_CONIC_WRITER_H_
#define WPMM_SOLVER_MODEL_CONIC_WRITER_H_

#include <initializer_list>
#include <utility>
#include <vector>

#include "solver/linalg/sparse.h"
#include "solver/linalg/types.h"
#include "solver/model/layout.h"

namespace wpmm::solver {

// The semidefinite matrices, held to X kernel = 0 in the dual cone.
struct MatrixCone {
  Layout layout;
  Matrix kernel;
};

struct ConicWriter {
  enum class Kind {
    kZero,
    kSquares,  // No constraint: half of each square is added to the cost.
    kNonnegative,
    kSecondOrder,   // v[0] >= |v[1:]|
    kRotated,       // 2 v[0] v[1] >= |v[2:]|^2
    kSemidefinite,  // The rows are a view of the matrix.
  };
  struct Cone {
    Kind kind;
    Index first_row;
  };
  struct Summand {
    Index symbol;
    double weight;
  };

  // Returns the first of them.
  Index AddSymbols(Index count) {
    return std::exchange(symbols, symbols + count);
  }
  void AddCost(Index symbol, double weight) {
    cost.push_back({symbol, weight});
  }

  // The rows that follow lie in one cone of this kind.
  void Open(Kind kind) { cones.push_back({kind, rows()}); }
  void Open(MatrixCone matrix) {
    Open(Kind::kSemidefinite);
    matrices.push_back(std::move(matrix));
  }
  void AddRow(double constant, std::initializer_list<Summand> summands = {}) {
    constants.push_back(constant);
    for (const auto& [symbol, weight] : summands) Extend(symbol, weight);
  }
  // Adds to the last row.
  void Extend(Index symbol, double weight) {
    if (weight != 0) entries.push_back({rows() - 1, symbol, weight});
  }
  // A row that is `constant` plus `weight` times the sum of some symbols.
  void AddSum(double constant, double weight, Index first, Index count,
              Index stride = 1) {
    AddRow(constant);
    for (Index k = 0; k < count; ++k) Extend(first + k * stride, weight);
  }
  // Says that each of some symbols is nonnegative.
  void AddNonnegative(Index first, Index count) {
    Open(Kind::kNonnegative);
    for (Index k = 0; k < count; ++k) AddRow(0, {{first + k, 1}});
  }
  // New symbols t >= |cells - center|, of which it returns the first. `center`
  // may be empty.
  Index AddAbsolutes(Index first, Index count, const Vector& center) {
    const Index sizes = AddSymbols(count);
    Open(Kind::kNonnegative);
    for (Index k = 0; k < count; ++k) {
      const double middle = center.size() > 0 ? center[k] : 0;
      AddRow(middle, {{sizes + k, 1}, {first + k, -1}});
      AddRow(-middle, {{sizes + k, 1}, {first + k, 1}});
    }
    return sizes;
  }

  Index rows() const { return std::ssize(constants); }

  Index symbols = 0;
  std::vector<Summand> cost;
  std::vector<Cone> cones;
  std::vector<MatrixCone> matrices;
  std::vector<double> constants;
  std::vector<Triplet> entries;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_MODEL_CONIC_WRITER_H_
