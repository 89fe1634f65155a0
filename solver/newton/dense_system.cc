// The Newton system as one dense matrix: the Schur complement M, bordered by
// the equalities. Adding E'W E to M and E'W g to f changes no solution, and
// makes M definite wherever the whole is regular.

#include <algorithm>
#include <cmath>

#include "solver/linalg/signed_cholesky.h"
#include "solver/newton/system.h"

namespace wpmm::solver {
namespace {

// A row on this share of the variables goes through BLAS, so many at a time.
constexpr double kDenseRowShare = 0.25;
constexpr Index kRowsAtOnce = 256;

class DenseSystem final : public NewtonSystem {
 public:
  explicit DenseSystem(const SystemTerms& terms)
      : terms_(terms), n_(terms.pattern.columns), size_(n_ + terms.equalities) {
    const double size = Real(size_);
    cost_ = size * size * (size / 24 + 12);
    for (Index row = 0; row < terms.count(); ++row) {
      const double length = Real(terms.Length(row));
      const double cost =
          IsDense(row) ? Real(n_) * (Real(n_) / 8 + 4) : length * (length + 4);
      const bool constant = row >= terms.equalities && row < FirstChanging();
      (constant ? constant_cost_ : cost_) += cost;
    }
    for (const auto& clique : terms.cliques) cost_ += clique->cost();
    keeps_constant_ = constant_cost_ > size * size;
    // A solve takes about twenty steps.
    cost_ += keeps_constant_ ? constant_cost_ / 20 : constant_cost_;
  }

  double cost() const override { return cost_; }
  double bytes() const override {
    return 8 * Real(size_) * Real(size_) * (keeps_constant_ ? 2 : 1);
  }

  bool Factor(Context& context) override {
    if (constant_.size() > 0) {
      cells_ = constant_;
    } else {
      cells_.setZero(size_, size_);
      AddRows(context, terms_.equalities, FirstChanging());
      if (keeps_constant_) constant_ = cells_;
    }
    for (const auto& clique : terms_.cliques) {
      clique->AddTo(context, clique->variables(), cells_);
    }
    if (!terms_.cliques.empty()) FoldTriangles();
    AddRows(context, 0, terms_.equalities);
    AddRows(context, FirstChanging(), terms_.count());
    ForEachEquality([&](Index row, Index column, double value) {
      cells_(column, n_ + row) = value;
    });
    cells_.diagonal() *= 1 + terms_.stiffness * kDiagonalShare;
    // A variable or an equality with no entries has its natural size.
    Vector sizes = cells_.diagonal().cwiseAbs();
    sizes.head(n_) = (sizes.head(n_).array() > 0)
                         .select(sizes.head(n_), terms_.variable_weights);
    for (Index row = 0; row < terms_.equalities; ++row) {
      if (terms_.Length(row) == 0) sizes[n_ + row] = 1 / terms_.weights[row];
    }
    return FactorPanel(context, Whole(), sizes.data(), Pivots::kRepair);
  }

  void Solve(VectorOut b) const override {
    ForEachEquality([&](Index row, Index column, double value) {
      b[column] += terms_.weights[row] * value * b[n_ + row];
    });
    SolveFactored(Whole(), b);
  }

 private:
  Index FirstChanging() const { return terms_.equalities + terms_.constants; }
  bool IsDense(Index row) const {
    return n_ > 16 && Real(terms_.Length(row)) > kDenseRowShare * Real(n_);
  }
  // The upper triangle of the row-major cells is this panel's lower one.
  Panel Whole() const { return {cells_.data(), size_, size_, size_, n_}; }

  template <typename Visit>
  void ForEachEquality(Visit visit) const {
    const Pattern& pattern = terms_.pattern;
    for (Index row = 0; row < terms_.equalities; ++row) {
      for (Index k = pattern.starts[row]; k < pattern.starts[row + 1]; ++k) {
        visit(row, pattern.indices[k], terms_.values[k]);
      }
    }
  }

  void FoldTriangles() {
    constexpr Index kTile = 32;
    for (Index first = 0; first < n_; first += kTile) {
      const Index end = std::min(first + kTile, n_);
      for (Index j = 0; j < end; ++j) {
        for (Index i = std::max(first, j + 1); i < end; ++i) {
          cells_(j, i) += cells_(i, j);
        }
      }
    }
  }

  void AddRows(Context& context, Index begin, Index end) {
    Matrix gathered(0, n_);
    Index count = 0;
    const auto flush = [&] {
      SubtractSquare(context, {gathered.data(), n_, count, n_, 0}, 1,
                     {cells_.data(), n_, n_, size_, n_});
      count = 0;
    };
    for (Index row = begin; row < end; ++row) {
      const Index length = terms_.Length(row);
      const Index first = terms_.pattern.starts[row];
      const int32_t* columns = terms_.pattern.indices.data() + first;
      const double* values = terms_.values.data() + first;
      const double weight = terms_.weights[row];
      if (weight < 0 || !IsDense(row)) {
        for (Index k = 0; k < length; ++k) {
          double* out = &cells_(columns[k], 0);
          const double factor = weight * values[k];
          for (Index l = k; l < length; ++l)
            out[columns[l]] += factor * values[l];
        }
        continue;
      }
      gathered.resize(std::min(kRowsAtOnce, end - begin), n_);
      gathered.row(count).setZero();
      const double root = std::sqrt(weight);
      for (Index k = 0; k < length; ++k) {
        gathered(count, columns[k]) = root * values[k];
      }
      if (++count == gathered.rows()) flush();
    }
    if (count > 0) flush();
  }

  const SystemTerms& terms_;
  Index n_, size_;
  double cost_ = 0;
  double constant_cost_ = 0;
  bool keeps_constant_ = false;
  mutable Matrix cells_;
  Matrix constant_;
};

}  // namespace

std::unique_ptr<NewtonSystem> MakeDenseSystem(const SystemTerms& terms) {
  return std::make_unique<DenseSystem>(terms);
}

}  // namespace wpmm::solver
