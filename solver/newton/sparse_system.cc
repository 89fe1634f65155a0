// The Newton system as a sparse quasi-definite matrix. Short rows are
// multiplied out into M. Equalities and long rows, which would fill it, get an
// unknown of their own.

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#include "solver/linalg/precise_cholesky.h"
#include "solver/linalg/sparse_cholesky.h"
#include "solver/newton/system.h"

namespace wpmm::solver {
namespace {

constexpr Index kLongRow = 30;
// The proximal weight on a diagonal cell that would be zero, relative to its
// natural size. Its inverse multiplies the rounding.
constexpr double kProximalWeight = 1e-8;

// In twice the precision, it goes onto every diagonal cell.
constexpr double kPreciseProximalWeight = 1e-16;

class SparseSystem final : public NewtonSystem {
 public:
  SparseSystem(const SystemTerms& terms, bool precise)
      : terms_(terms),
        is_precise_(precise),
        n_(terms.pattern.columns),
        own_(terms.count(), false) {
    for (Index row = 0; row < terms.count(); ++row) {
      own_[row] = row < terms.equalities || terms.Length(row) > kLongRow;
    }
    for (const Index row : terms.supporting) own_[row] = false;
    for (Index row = 0; row < terms.count(); ++row) {
      if (own_[row]) bordering_.push_back(row);
    }
    by_variable_ = terms.pattern.Transposed(sources_);
  }

  // False once the pattern passes `most_entries`.
  bool Analyse(double most_entries) {
    std::vector<std::vector<const Clique*>> cliques_of(n_);
    for (const auto& clique : terms_.cliques) {
      const double size = Real(std::ssize(clique->variables()));
      if (size * size / 2 > most_entries) return false;
      cost_ += clique->cost() + 4 * size * size;
      largest_clique_ = std::max(largest_clique_, size);
      for (const int32_t i : clique->variables()) {
        cliques_of[i].push_back(clique.get());
      }
    }
    std::vector<int32_t>& columns = pattern_.indices;
    std::vector<int32_t> seen_in(n_, -1);
    for (int32_t i = 0; i < n_; ++i) {
      const auto add = [&](int32_t j) {
        if (j <= i && std::exchange(seen_in[j], i) != i) columns.push_back(j);
      };
      add(i);
      ForEachProduct(i, [&](Index /*row*/, Index /*own*/, Index k) {
        add(terms_.pattern.indices[k]);
        cost_ += 2;
      });
      for (const Clique* clique : cliques_of[i]) {
        std::ranges::for_each(clique->variables(), add);
      }
      std::sort(columns.begin() + pattern_.starts.back(), columns.end());
      pattern_.starts.push_back(pattern_.size());
      if (Real(pattern_.size()) > most_entries) return false;
    }
    std::vector<bool> negative(n_, false);
    for (const Index row : bordering_) {
      const auto first =
          terms_.pattern.indices.begin() + terms_.pattern.starts[row];
      columns.insert(columns.end(), first, first + terms_.Length(row));
      columns.push_back(static_cast<int32_t>(pattern_.rows()));
      pattern_.starts.push_back(pattern_.size());
      negative.push_back(!std::ranges::binary_search(terms_.downdates, row));
    }
    if (Real(pattern_.size()) > most_entries) return false;
    pattern_.columns = pattern_.rows();
    negative_ = negative;
    if (is_precise_) {
      precise_.emplace(pattern_, std::move(negative));
      cost_ = 10 * cost_ + precise_->cost();
      return true;
    }
    factor_.emplace(pattern_, std::move(negative));
    cost_ += factor_->cost() + 20 * factor_->fill();
    return true;
  }

  bool sparse() const override { return true; }
  double cost() const override { return cost_; }
  double bytes() const override {
    return (precise_ ? precise_->bytes() : 24 * factor_->fill()) +
           32 * Real(pattern_.size()) + 8 * largest_clique_ * largest_clique_;
  }

  bool Factor(Context& context) override {
    if (precise_) {
      std::vector<DoubleDouble> values;
      Assemble(context, kPreciseProximalWeight * terms_.stiffness, values);
      return precise_->Factor(context, values);
    }
    Assemble(context, kProximalWeight * std::sqrt(terms_.stiffness), values_);
    return factor_->Factor(
        context, Eigen::Map<const Vector>(values_.data(), pattern_.size()), 0,
        Pivots::kRepair);
  }

  void Solve(VectorOut b) const override {
    Vector whole = Vector::Zero(pattern_.rows());
    whole.head(b.size()) = b;
    if (precise_) {
      precise_->Solve(whole);
    } else {
      factor_->Solve(whole);
    }
    b = whole.head(b.size());
  }

 private:
  template <typename T>
  void Assemble(Context& context, double proximal, std::vector<T>& values) {
    values.resize(pattern_.size());
    std::vector<T> sums(n_, 0.0);
    for (Index i = 0; i < n_; ++i) {
      ForEachProduct(i, [&](Index row, Index own, Index k) {
        sums[terms_.pattern.indices[k]] +=
            T(terms_.weights[row]) * terms_.values[own] * terms_.values[k];
      });
      for (Index k = pattern_.starts[i]; k < pattern_.starts[i + 1]; ++k)
        values[k] = std::exchange(sums[pattern_.indices[k]], 0.0);
    }
    for (const auto& clique : terms_.cliques)
      AddClique(context, *clique, values);
    for (Index i = 0; i < n_; ++i) {
      T& diagonal = values[pattern_.starts[i + 1] - 1];
      const auto size = static_cast<double>(diagonal);
      diagonal += is_precise_ || size == 0
                      ? proximal * terms_.variable_weights[i]
                      : terms_.stiffness * kDiagonalShare * size;
    }
    for (Index place = n_; place < pattern_.rows(); ++place) {
      const Index row = bordering_[place - n_];
      const bool equality = row < terms_.equalities;
      const double weight = std::abs(terms_.weights[row]);
      const double scale = equality ? 1 : std::sqrt(weight);
      T* out = &values[pattern_.starts[place]];
      for (Index k = terms_.pattern.starts[row];
           k < terms_.pattern.starts[row + 1]; ++k)
        *out++ = T(scale) * terms_.values[k];
      *out = equality ? -proximal / weight : negative_[place] ? -1 : 1;
    }
  }

  // For each row that is multiplied out and has variable i at position `own`,
  // calls visit(row, own, position) for its entries up to that one.
  template <typename Visit>
  void ForEachProduct(Index i, Visit visit) const {
    for (Index l = by_variable_.starts[i]; l < by_variable_.starts[i + 1];
         ++l) {
      const Index row = by_variable_.indices[l];
      if (own_[row]) continue;
      for (Index k = terms_.pattern.starts[row]; k <= sources_[l]; ++k) {
        visit(row, sources_[l], k);
      }
    }
  }

  template <typename T>
  void AddClique(Context& context, const Clique& clique,
                 std::vector<T>& values) {
    std::vector<int32_t> sorted = clique.variables();
    std::ranges::sort(sorted);
    std::vector<int32_t> places = clique.variables();
    for (int32_t& place : places) {
      place = static_cast<int32_t>(std::ranges::lower_bound(sorted, place) -
                                   sorted.begin());
    }
    const Index size = std::ssize(sorted);
    if (sum_.size() < size * size) sum_.resize(size * size);
    auto sum = AsMatrix(sum_.data(), size, size);
    sum.setZero();
    clique.AddTo(context, places, sum);
    // Some rows at a time, so that their mirror images are read in runs.
    constexpr Index kBand = 16;
    for (Index first = 0; first < size; first += kBand) {
      const Index end = std::min(first + kBand, size);
      for (Index j = 0; j < end; ++j) {
        for (Index i = std::max(first, j + 1); i < end; ++i)
          sum(i, j) += sum(j, i);
      }
      for (Index i = first; i < end; ++i) {
        Index k = pattern_.Find(sorted[i], sorted[0]);
        for (Index j = 0; j <= i; ++j, ++k) {
          while (pattern_.indices[k] != sorted[j]) ++k;
          values[k] += sum(i, j);
        }
      }
    }
  }

  const SystemTerms& terms_;
  bool is_precise_;
  Index n_;
  std::vector<bool> own_;  // Whether each row has an unknown.
  std::vector<Index> bordering_;
  Pattern by_variable_;
  std::vector<int32_t> sources_;
  Pattern pattern_;  // The lower triangle.
  std::vector<bool> negative_;
  // One of the two.
  std::optional<SparseCholesky> factor_;
  std::optional<PreciseCholesky> precise_;
  // Kept between steps, since fresh pages cost as much as filling them.
  std::vector<double> values_;
  Vector sum_;
  double cost_ = 0;
  double largest_clique_ = 0;
};

}  // namespace

std::unique_ptr<NewtonSystem> MakeSparseSystem(const SystemTerms& terms,
                                               double most_entries,
                                               bool precise) {
  auto system = std::make_unique<SparseSystem>(terms, precise);
  if (!system->Analyse(most_entries)) return nullptr;
  return system;
}

}  // namespace wpmm::solver
