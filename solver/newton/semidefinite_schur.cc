#include "solver/newton/semidefinite_schur.h"

#include <algorithm>
#include <numbers>
#include <numeric>
#include <tuple>

#include "solver/linalg/dense.h"
#include "solver/linalg/kernels.h"

namespace wpmm::solver {
namespace {

constexpr Index kSchurBatch = kernels::kBatchWidth;

// The cells of one matrix as (k, l, h_k[l]), sorted. Each goes to whichever of
// its row and column has more cells. `degrees` is zero before and after.
std::vector<Triplet> Halves(std::vector<Triplet> cells,
                            std::vector<Index>& degrees) {
  for (const Triplet& cell : cells) {
    ++degrees[cell.row];
    if (cell.row != cell.column) ++degrees[cell.column];
  }
  for (Triplet& cell : cells) {
    cell.value /= cell.row == cell.column ? 2 : std::numbers::sqrt2;
    if (degrees[cell.column] > degrees[cell.row]) {
      std::swap(cell.row, cell.column);
    }
  }
  for (const Triplet& cell : cells)
    degrees[cell.row] = degrees[cell.column] = 0;
  std::ranges::sort(cells, {}, [](const Triplet& cell) {
    return std::pair(cell.row, cell.column);
  });
  return cells;
}

Index DistinctRows(const std::vector<Triplet>& sorted) {
  Index count = 0;
  for (size_t k = 0; k < sorted.size(); ++k) {
    count += k == 0 || sorted[k].row != sorted[k - 1].row ? 1 : 0;
  }
  return count;
}

}  // namespace

struct SemidefiniteSchur::Scratch {
  Context context;
  Matrix u, v;
  std::vector<double> factors, cells, products;
};

SemidefiniteSchur::SemidefiniteSchur(const Sparse& a, Index first,
                                     const Layout& layout)
    : layout_(layout) {
  struct Member {
    int32_t variable;
    std::vector<Triplet> cells, halves;
    std::vector<Index> positions;  // Of the cells, in the view.
    Index rank = 0;
  };
  const Pattern& pattern = a.pattern;
  std::vector<int32_t> used(
      pattern.indices.begin() + pattern.starts[first],
      pattern.indices.begin() + pattern.starts[first + layout.size()]);
  std::ranges::sort(used);
  used.erase(std::unique(used.begin(), used.end()), used.end());
  const auto place_of = [&](Index k) {
    return std::ranges::lower_bound(used, pattern.indices[k]) - used.begin();
  };
  std::vector<Member> members;
  members.reserve(used.size());
  for (const int32_t variable : used) members.push_back({variable});
  layout.pattern().ForEach([&](Index i, Index j, Index position) {
    for (Index k = pattern.starts[first + position];
         k < pattern.starts[first + position + 1]; ++k) {
      Member& member = members[place_of(k)];
      member.cells.push_back({i, j, a.values[k]});
      member.positions.push_back(position);
    }
  });
  std::vector<Index> degrees(layout.rows(), 0);
  for (Member& member : members) {
    member.halves = Halves(member.cells, degrees);
    member.rank = DistinctRows(member.halves);
  }
  std::vector<Index> order(members.size()), places(members.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](Index k) { return members[k].rank; });
  for (const Index k : order) {
    places[k] = std::ssize(variables_);
    variables_.push_back(members[k].variable);
  }
  for (Index row = layout.cell_count(); row < layout.size(); ++row) {
    for (Index k = pattern.starts[first + row];
         k < pattern.starts[first + row + 1]; ++k) {
      probes_.push_back(
          {row - layout.cell_count(), places[place_of(k)], a.values[k]});
    }
  }
  std::erase_if(order, [&](Index k) { return members[k].rank == 0; });

  const Index count = std::ssize(order);
  std::vector<Index> numbers(layout.cell_count(), -1);
  std::vector<Triplet> products, halves;
  cells_needed_.resize(count);
  for (Index j = count - 1; j >= 0; --j) {
    const Member& member = members[order[j]];
    for (size_t k = 0; k < member.cells.size(); ++k) {
      const auto& [row, column, value] = member.cells[k];
      Index& number = numbers[member.positions[k]];
      if (number < 0) {
        number = std::ssize(cell_rows_);
        cell_rows_.push_back(static_cast<int32_t>(row));
        cell_columns_.push_back(static_cast<int32_t>(column));
      }
      products.push_back(
          {j, number, row == column ? value : std::numbers::sqrt2 * value});
    }
    cells_needed_[j] = std::ssize(cell_rows_);
  }
  for (const Index k : order) {
    for (const auto& [row, column, value] : members[k].halves) {
      if (covers_.size() == covers_.starts.back() ||
          covers_.indices.back() != row) {
        covers_.indices.push_back(static_cast<int32_t>(row));
      }
      halves.push_back({covers_.size() - 1, column, value});
    }
    covers_.starts.push_back(covers_.size());
  }
  products_ = Sparse::FromTriplets(count, std::ssize(cell_rows_), products);
  halves_ = Sparse::FromTriplets(covers_.size(), layout.rows(), halves);

  const double n = Real(layout.rows());
  const double probes = Real(std::ssize(probes_));
  const double entries = Real(products_.pattern.size());
  cost_ = entries * (n + probes) / 4 + probes * (probes + n) * (n / 4 + 2);
  for (Index j = 0; j < count; ++j) {
    cost_ += Real(Rank(j)) * (Real(cells_needed_[j]) / 3 + 2 * n) +
             (entries - Real(products_.pattern.starts[j])) / 3 +
             2 * Real(count - j);
  }
}

// Forming every cell costs BLAS as much as this share of them costs one by one.
bool SemidefiniteSchur::UsesBlas(Index j, Index cells) const {
  return Rank(j) >= 10 && 5 * cells >= t_.size();
}

void SemidefiniteSchur::FormCells(Index begin, Index end,
                                  Scratch& scratch) const {
  const Index n = t_.rows();
  const Index cells = cells_needed_[begin];
  const Index rank = Rank(begin);
  const bool blas = UsesBlas(begin, cells);
  if (!blas) scratch.factors.assign(n * rank * 2 * kSchurBatch, 0);
  for (Index j = begin; j < end; ++j) {
    const Index first = covers_.starts[j];
    const int32_t* cover = &covers_.indices[first];
    if (scratch.v.rows() < rank) scratch.u = scratch.v = Matrix::Zero(rank, n);
    kernels::SparseTimesBlock({&halves_.pattern.starts[first],
                               halves_.pattern.indices.data(), 0, Rank(j)},
                              halves_.values.data(), {t_.data(), n, n},
                              {scratch.v.data(), n, n});
    if (blas) {
      for (Index k = 0; k < Rank(j); ++k) scratch.u.row(k) = t_.row(cover[k]);
      const Matrix half = Product(scratch.context, scratch.u.topRows(Rank(j)),
                                  scratch.v.topRows(Rank(j)), Transpose::kLeft);
      for (Index p = 0; p < cells; ++p) {
        scratch.cells[p * kSchurBatch + j - begin] =
            half(cell_rows_[p], cell_columns_[p]) +
            half(cell_columns_[p], cell_rows_[p]);
      }
      continue;
    }
    for (Index k = 0; k < Rank(j); ++k) {
      double* out = &scratch.factors[2 * kSchurBatch * k + j - begin];
      for (Index i = 0; i < n; ++i, out += 2 * kSchurBatch * rank) {
        out[0] = t_(cover[k], i);
        out[kSchurBatch] = scratch.v(k, i);
      }
    }
  }
  if (blas) return;
  kernels::SampleSymmetricBatch(cell_rows_.data(), cell_columns_.data(), cells,
                                scratch.factors.data(), rank,
                                scratch.cells.data());
}

void SemidefiniteSchur::TakeProducts(Index begin, Scratch& scratch) const {
  const Index count = products_.pattern.rows();
  scratch.products.resize(count * kSchurBatch);
  kernels::SparseTimesBlock(
      products_.pattern.Slice(begin, count), products_.values.data(),
      {scratch.cells.data(), kSchurBatch, kSchurBatch},
      {scratch.products.data(), kSchurBatch, kSchurBatch});
}

void SemidefiniteSchur::AddTo(Context& context, std::span<const int32_t> places,
                              MatrixOut sum) const {
  const Index count = products_.pattern.rows();
  const Index batches = (count + kSchurBatch - 1) / kSchurBatch;
  // Each batch writes its own rows of `sum`.
  context.ParallelFor(batches, cost_, [&](Index k, Index last, int) {
    Scratch scratch;
    scratch.cells.resize(cell_rows_.size() * kSchurBatch);
    for (; k < last; ++k) {
      // Costly batches alternate with cheap ones, which evens out the threads.
      const Index begin =
          kSchurBatch * (k % 2 == 0 ? k / 2 : batches - 1 - k / 2);
      const Index end = std::min(begin + kSchurBatch, count);
      FormCells(begin, end, scratch);
      TakeProducts(begin, scratch);
      for (Index j = begin; j < end; ++j) {
        double* row = &sum(places[j], 0);
        for (Index i = j; i < count; ++i) {
          row[places[i]] += scratch.products[i * kSchurBatch + j - begin];
        }
      }
    }
  });
  if (!probes_.empty()) AddProbes(context, places, sum);
}

// T a a' T = (T a)(T a)'. A variable may have entries and several probes, and
// then meets itself from both sides.
void SemidefiniteSchur::AddProbes(Context& context,
                                  std::span<const int32_t> places,
                                  MatrixOut sum) const {
  const Matrix vectors = layout_.Probes();
  const Matrix images = Product(context, t_, vectors);
  const Matrix overlaps =
      SymmetricProduct(context, vectors, images, Transpose::kLeft);
  const auto add = [&](Index i, Index j, double value) {
    sum(places[i], places[j]) += i == j ? 2 * value : value;
  };
  const Index count = std::ssize(probes_);
  for (Index e = 0; e < count; ++e) {
    for (Index f = e; f < count; ++f) {
      const double overlap = overlaps(probes_[e].row, probes_[f].row);
      add(probes_[e].column, probes_[f].column,
          probes_[e].value * probes_[f].value * overlap * overlap /
              (e == f ? 2 : 1));
    }
  }
  if (cell_rows_.empty()) return;
  Scratch scratch;
  scratch.cells.resize(cell_rows_.size() * kSchurBatch);
  for (Index begin = 0; begin < count; begin += kSchurBatch) {
    context.Poll();
    const Index width = std::min(kSchurBatch, count - begin);
    for (size_t p = 0; p < cell_rows_.size(); ++p) {
      for (Index b = 0; b < width; ++b) {
        const Index probe = probes_[begin + b].row;
        scratch.cells[p * kSchurBatch + b] =
            images(cell_rows_[p], probe) * images(cell_columns_[p], probe);
      }
    }
    TakeProducts(0, scratch);
    for (Index b = 0; b < width; ++b) {
      const Triplet& probe = probes_[begin + b];
      for (Index i = 0; i < products_.pattern.rows(); ++i) {
        add(probe.column, i,
            probe.value * scratch.products[i * kSchurBatch + b]);
      }
    }
  }
}

}  // namespace wpmm::solver
