#include "solver/model/metric.h"

#include <utility>

namespace wpmm::solver {
namespace {

// Keeps the Gram matrix of redundant rows definite.
constexpr double kRidge = 1e-8;
// A factor of more entries than this, beyond ten for each of A's, would cost
// more at each iteration than it saves. Nor may it take seconds to compute.
constexpr double kAffordableEntries = 3e6;
constexpr double kAffordableCost = 1.5e9;

}  // namespace

Metric::Metric(const Sparse& a, const std::vector<bool>& is_equality) {
  const Index rows = a.pattern.rows();
  scales_.setZero(rows);
  std::vector<int32_t> uses(a.pattern.columns, 0);
  double products = 0;
  a.pattern.ForEach([&](Index row, Index column, Index k) {
    scales_[row] += a.values[k] * a.values[k];
    if (is_equality[row]) products += 2.0 * uses[column]++;
  });
  scales_ = (scales_.array() > 0).select(scales_.array().rsqrt(), 1.0);
  const double affordable = kAffordableEntries + 10 * Real(a.pattern.size());
  if (products == 0 || products > 100 * affordable) return;

  const Sparse columns = a.Transposed();
  std::vector<Triplet> entries;
  Vector sums = Vector::Zero(rows);
  std::vector<Index> seen_in(rows, -1);
  for (Index i = 0; i < rows; ++i) {
    const size_t first = entries.size();
    for (Index k = a.pattern.starts[i];
         is_equality[i] && k < a.pattern.starts[i + 1]; ++k) {
      const Index cell = a.pattern.indices[k];
      for (Index l = columns.pattern.starts[cell];
           l < columns.pattern.starts[cell + 1]; ++l) {
        const Index j = columns.pattern.indices[l];
        if (!is_equality[j] || j == i) continue;
        if (std::exchange(seen_in[j], i) != i) entries.push_back({i, j, 0});
        sums[j] += a.values[k] * scales_[i] * columns.values[l] * scales_[j];
      }
    }
    for (size_t e = first; e < entries.size(); ++e) {
      entries[e].value = std::exchange(sums[entries[e].column], 0);
    }
    entries.push_back({i, i, 1});
    if (Real(std::ssize(entries)) > affordable) return;
  }
  const Sparse gram = Sparse::FromTriplets(rows, rows, entries);
  auto factor = std::make_unique<SparseCholesky>(gram.pattern);
  if (factor->fill() <= affordable && factor->cost() <= kAffordableCost &&
      factor->Factor(gram.values, -kRidge)) {
    coupling_ = std::move(factor);
  }
}

void Metric::Apply(VectorOut r) const {
  r.array() *= scales_.array();
  if (coupling_) coupling_->Solve(r);
  r.array() *= scales_.array();
}

}  // namespace wpmm::solver
