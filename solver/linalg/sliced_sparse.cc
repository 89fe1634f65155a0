#include "solver/linalg/sliced_sparse.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace wpmm::solver {
namespace {

// Rows are sorted among these many neighbours, whose results stay in cache.
constexpr Index kSortedRows = 2048;
// Beyond this mean length, a wrong guess no longer matters. Below the second
// figure of rows, the processor learns the lengths.
constexpr Index kLongestSlicedRow = 40;
constexpr Index kLeastSlicedRows = 3000;

Index RowLength(const Pattern& pattern, Index row) {
  return row < 0 ? 0 : pattern.starts[row + 1] - pattern.starts[row];
}

}  // namespace

bool SlicedSparse::Suits(const Pattern& pattern) {
  if (pattern.rows() < kLeastSlicedRows ||
      pattern.size() > kLongestSlicedRow * pattern.rows()) {
    return false;
  }
  Index changes = 0;
  for (Index i = 1; i < pattern.rows(); ++i)
    changes += RowLength(pattern, i) != RowLength(pattern, i - 1) ? 1 : 0;
  return 8 * changes > pattern.rows();
}

SlicedSparse::SlicedSparse(const Pattern& pattern) : rows_(pattern.rows()) {
  std::iota(rows_.begin(), rows_.end(), 0);
  for (Index at = 0; at < pattern.rows(); at += kSortedRows) {
    std::ranges::stable_sort(
        rows_.begin() + at,
        rows_.begin() + std::min(at + kSortedRows, pattern.rows()),
        std::greater(), [&](Index i) { return RowLength(pattern, i); });
  }
  rows_.resize((pattern.rows() + kSlice - 1) / kSlice * kSlice, -1);
  for (Index at = 0; at < std::ssize(rows_); at += kSlice) {
    for (Index step = 0; step < RowLength(pattern, rows_[at]); ++step) {
      for (Index lane = at; lane < at + kSlice; ++lane) {
        const bool real = step < RowLength(pattern, rows_[lane]);
        const Index k = pattern.starts[rows_[real ? lane : at]] + step;
        columns_.push_back(pattern.indices[k]);
        sources_.push_back(real ? static_cast<int32_t>(k) : -1);
      }
    }
    starts_.push_back(std::ssize(columns_));
  }
}

void SlicedSparse::SetValues(VectorIn values) {
  values_.resize(std::ssize(sources_));
  for (Index k = 0; k < values_.size(); ++k)
    values_[k] = sources_[k] < 0 ? 0 : values[sources_[k]];
}

void SlicedSparse::Apply(Context& context, VectorIn x, VectorOut out,
                         double keep) const {
  // Threads share the entries out, since some rows may be far longer than most.
  const auto slice_at = [&](Index entry) {
    return entry == values_.size()
               ? std::ssize(starts_) - 1
               : std::ranges::lower_bound(starts_, entry) - starts_.begin();
  };
  context.ParallelFor(
      values_.size(), 2 * Real(values_.size()), [&](Index from, Index to, int) {
        const double* values = values_.data();
        const int32_t* columns = columns_.data();
        const double* in = x.data();
        for (Index slice = slice_at(from), end = slice_at(to); slice < end;
             ++slice) {
          std::array<double, kSlice> sums = {};
          for (Index k = starts_[slice]; k < starts_[slice + 1]; k += kSlice) {
#pragma GCC unroll 4
            for (Index lane = 0; lane < kSlice; ++lane)
              sums[lane] += values[k + lane] * in[columns[k + lane]];
          }
#pragma GCC unroll 4
          for (Index lane = 0; lane < kSlice; ++lane) {
            const Index i = rows_[kSlice * slice + lane];
            if (i >= 0) out[i] = sums[lane] + (keep == 0 ? 0 : keep * out[i]);
          }
        }
      });
}

}  // namespace wpmm::solver
