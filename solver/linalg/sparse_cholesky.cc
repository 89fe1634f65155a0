#include "solver/linalg/sparse_cholesky.h"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCholesky>
#include <vector>

namespace wpmm::solver {

struct SparseCholesky::State {
  using Compressed = Eigen::SparseMatrix<double>;

  Eigen::PermutationMatrix<Eigen::Dynamic> order;  // From old to new.
  Compressed upper;            // The reordered upper triangle.
  std::vector<Index> sources;  // Its entries' positions in the pattern, or -1.
  Eigen::SimplicialLLT<Compressed, Eigen::Upper, Eigen::NaturalOrdering<int>>
      factor;
  bool analysed = false;
};

SparseCholesky::SparseCholesky(const Pattern& pattern)
    : state_(std::make_unique<State>()) {
  // Entries carry their position, plus 1, through the reordering. The diagonal
  // is always present.
  const Index n = pattern.rows();
  State::Compressed positions(n, n);
  positions.reserve(pattern.size() / 2 + n);
  for (Index i = 0; i < n; ++i) {
    positions.startVec(i);
    Index k = pattern.starts[i];
    const Index end = pattern.starts[i + 1];
    for (; k < end && pattern.indices[k] < i; ++k) {
      positions.insertBack(pattern.indices[k], i) = Real(k + 1);
    }
    positions.insertBack(i, i) =
        k < end && pattern.indices[k] == i ? Real(k + 1) : 0;
  }
  positions.finalize();
  Eigen::PermutationMatrix<Eigen::Dynamic> inverse;
  Eigen::AMDOrdering<int>()(positions.selfadjointView<Eigen::Upper>(), inverse);
  state_->order = inverse.inverse();
  state_->upper.resize(n, n);
  state_->upper.selfadjointView<Eigen::Upper>() =
      positions.selfadjointView<Eigen::Upper>().twistedBy(state_->order);
  for (const double position : state_->upper.coeffs()) {
    state_->sources.push_back(static_cast<Index>(position) - 1);
  }
  CountFill();
}

SparseCholesky::~SparseCholesky() = default;

double SparseCholesky::OrderingCost(const Pattern& pattern) {
  return 250 * Real(pattern.size() + pattern.rows());
}

// Walks the elimination tree, which allocates nothing for the fill itself.
void SparseCholesky::CountFill() {
  constexpr double kHopeless = 1e8;  // Entries; counting on would be slow too.
  const State::Compressed& upper = state_->upper;
  const Index n = upper.rows();
  std::vector<Index> parent(n, -1);
  std::vector<Index> visited(n, -1);
  std::vector<Index> counts(n, 1);
  for (Index k = 0; k < n && fill_ < kHopeless; ++k) {
    visited[k] = k;
    for (State::Compressed::InnerIterator entry(upper, k); entry; ++entry) {
      for (Index i = entry.row(); visited[i] != k; i = parent[i]) {
        if (parent[i] < 0) parent[i] = k;
        visited[i] = k;
        ++counts[i];
        ++fill_;
      }
    }
  }
  for (const Index count : counts) cost_ += Real(count) * Real(count + 20);
  if (fill_ >= kHopeless) cost_ = kInfinity;
}

bool SparseCholesky::Factor(VectorIn values, double shift) {
  State& state = *state_;
  for (Index k = 0; k < state.upper.nonZeros(); ++k) {
    const Index source = state.sources[k];
    state.upper.valuePtr()[k] = source < 0 ? 0 : values[source];
  }
  if (!state.analysed) state.factor.analyzePattern(state.upper);
  state.analysed = true;
  state.factor.setShift(-shift);
  state.factor.factorize(state.upper);
  return state.factor.info() == Eigen::Success &&
         state.factor.matrixL().nestedExpression().coeffs().allFinite();
}

void SparseCholesky::Solve(VectorOut b) const {
  Vector x = state_->order * b;
  state_->factor.matrixL().solveInPlace(x);
  state_->factor.matrixU().solveInPlace(x);
  b = state_->order.transpose() * x;
}

}  // namespace wpmm::solver
