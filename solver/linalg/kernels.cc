#include "solver/linalg/kernels.h"

#include <hwy/cache_control.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <type_traits>
#include <vector>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solver/linalg/kernels.cc"
#include <hwy/foreach_target.h>  // Before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace wpmm::solver::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

template <typename T, size_t kMost = 64>
using Tag = hn::CappedTag<T, kMost>;

template <typename D>
constexpr int64_t kLanes = static_cast<int64_t>(hn::MaxLanes(D()));

template <typename D, typename V>
HWY_INLINE auto Total(D d, V v) {
  return hn::GetLane(hn::SumOfLanes(d, v));
}

double DotKernel(const double* a, const double* b, int64_t size) {
  const Tag<double> d;
  constexpr int64_t kStep = kLanes<Tag<double>>;
  auto even = hn::Zero(d);
  auto odd = hn::Zero(d);
  int64_t i = 0;
  for (; i + 2 * kStep <= size; i += 2 * kStep) {
    even = hn::MulAdd(hn::LoadU(d, a + i), hn::LoadU(d, b + i), even);
    odd = hn::MulAdd(hn::LoadU(d, a + i + kStep), hn::LoadU(d, b + i + kStep),
                     odd);
  }
  double sum = Total(d, hn::Add(even, odd));
  for (; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

double AxpyDotKernel(double a, const double* x, double* y, const double* z,
                     int64_t size) {
  const Tag<double> d;
  constexpr int64_t kStep = kLanes<Tag<double>>;
  auto sums = hn::Zero(d);
  int64_t i = 0;
  for (; i + kStep <= size; i += kStep) {
    const auto next =
        hn::MulAdd(hn::Set(d, a), hn::LoadU(d, x + i), hn::LoadU(d, y + i));
    hn::StoreU(next, d, y + i);
    sums = hn::MulAdd(next, hn::LoadU(d, z + i), sums);
  }
  double sum = Total(d, sums);
  for (; i < size; ++i) {
    y[i] += a * x[i];
    sum += y[i] * z[i];
  }
  return sum;
}

double AddDifferenceKernel(const double* w, double a, const double* x,
                           const double* y, double* out, int64_t size) {
  const Tag<double> d;
  constexpr int64_t kStep = kLanes<Tag<double>>;
  auto squares = hn::Zero(d);
  int64_t i = 0;
  for (; i + kStep <= size; i += kStep) {
    const auto difference = hn::Sub(hn::LoadU(d, x + i), hn::LoadU(d, y + i));
    squares = hn::MulAdd(difference, difference, squares);
    hn::StoreU(hn::MulAdd(hn::Set(d, a), difference, hn::LoadU(d, w + i)), d,
               out + i);
  }
  double sum = Total(d, squares);
  for (; i < size; ++i) {
    sum += (x[i] - y[i]) * (x[i] - y[i]);
    out[i] = w[i] + a * (x[i] - y[i]);
  }
  return sum;
}

void SparseTimesVectorKernel(Rows rows, const double* values, const double* x,
                             double a, double* y) {
  const int64_t last = rows.starts[rows.end];
  for (int64_t i = rows.begin; i < rows.end; ++i) {
    double even = a == 0 ? 0 : a * y[i];
    double odd = 0;
    int64_t k = rows.starts[i];
    const int64_t end = rows.starts[i + 1];
    // Short rows leave the processor's own prefetching behind.
    constexpr int64_t kAhead = 256;
    hwy::Prefetch(values + std::min(k + kAhead, last));
    hwy::Prefetch(rows.columns + std::min(k + kAhead, last));
    for (; k + 1 < end; k += 2) {
      even += values[k] * x[rows.columns[k]];
      odd += values[k + 1] * x[rows.columns[k + 1]];
    }
    if (k < end) even += values[k] * x[rows.columns[k]];
    y[i] = even + odd;
  }
}

// A strip of kCount vectors of the product, held in registers. The last vector
// starts at `last`, overlapping its neighbour so that no mask is needed. Row
// `rows.begin` goes to the first row of `out`.
template <int kCount, typename D, typename T>
HWY_INLINE void ProductStrip(D d, Rows rows, const T* values, const T* in,
                             int64_t in_stride, T* out, int64_t out_stride,
                             int64_t last) {
  constexpr int64_t kStep = kLanes<D>;
  for (int64_t i = rows.begin; i < rows.end; ++i, out += out_stride) {
    auto s0 = hn::Zero(d);
    auto s1 = s0;
    auto s2 = s0;
    auto s3 = s0;
    for (int64_t k = rows.starts[i]; k < rows.starts[i + 1]; ++k) {
      const T* row = in + rows.columns[k] * in_stride;
      const auto value = hn::Set(d, values[k]);
      if (kCount > 1) s0 = hn::MulAdd(value, hn::LoadU(d, row), s0);
      if (kCount > 2) s1 = hn::MulAdd(value, hn::LoadU(d, row + kStep), s1);
      if (kCount > 3) s2 = hn::MulAdd(value, hn::LoadU(d, row + 2 * kStep), s2);
      s3 = hn::MulAdd(value, hn::LoadU(d, row + last), s3);
    }
    if (kCount > 1) hn::StoreU(s0, d, out);
    if (kCount > 2) hn::StoreU(s1, d, out + kStep);
    if (kCount > 3) hn::StoreU(s2, d, out + 2 * kStep);
    hn::StoreU(s3, d, out + last);
  }
}

template <typename T, size_t kMost = 64>
void Product(Rows rows, const T* values, Block<const T> in, Block<T> out) {
  const Tag<T, kMost> d;
  constexpr int64_t kStep = kLanes<Tag<T, kMost>>;
  if constexpr (kStep > 1) {
    if (in.width < kStep) return Product<T, kStep / 2>(rows, values, in, out);
  }
  for (int64_t at = 0; at < in.width; at += 4 * kStep) {
    const int64_t width = std::min(4 * kStep, in.width - at);
    const T* from = in.cells + at;
    T* to = out.cells + at;
    const int64_t last = width - kStep;
    if (width > 3 * kStep) {
      ProductStrip<4>(d, rows, values, from, in.stride, to, out.stride, last);
    } else if (width > 2 * kStep) {
      ProductStrip<3>(d, rows, values, from, in.stride, to, out.stride, last);
    } else if (width > kStep) {
      ProductStrip<2>(d, rows, values, from, in.stride, to, out.stride, last);
    } else {
      ProductStrip<1>(d, rows, values, from, in.stride, to, out.stride, last);
    }
  }
}

// Few enough rows that their entries stay in cache from one strip to the next.
constexpr int64_t kBatch = 32;

HWY_INLINE Rows BatchAt(Rows rows, int64_t begin) {
  return {rows.starts, rows.columns, begin, std::min(begin + kBatch, rows.end)};
}

void SparseTimesBlockKernel(Rows rows, const double* values,
                            Block<const double> in, Block<double> out) {
  for (int64_t i = rows.begin; i < rows.end; i += kBatch) {
    Product(BatchAt(rows, i), values, in,
            {out.cells + i * out.stride, out.width, out.stride});
  }
}

template <size_t kMost = 64>
void Sample(Rows rows, Block<const double> left, Block<const double> right,
            double* values) {
  const Tag<double, kMost> d;
  constexpr int64_t kStep = kLanes<Tag<double, kMost>>;
  if constexpr (kStep > 1) {
    if (left.width < kStep) return Sample<kStep / 2>(rows, left, right, values);
  }
  const int64_t last = left.width - kStep;
  // Cells lie far apart in `right`, so its rows are asked for this early.
  constexpr int64_t kAhead = 16;
  const int64_t final_cell = rows.starts[rows.end] - 1;
  const int64_t whole = (left.width - 1) / kStep * kStep;
  for (int64_t i = rows.begin; i < rows.end; ++i) {
    const double* a = left.cells + i * left.stride;
    const auto tail =
        hn::IfThenZeroElse(hn::FirstN(d, whole - last), hn::LoadU(d, a + last));
    for (int64_t k = rows.starts[i]; k < rows.starts[i + 1]; ++k) {
      const double* b = right.cells + rows.columns[k] * right.stride;
      const double* soon =
          right.cells +
          rows.columns[std::min(k + kAhead, final_cell)] * right.stride;
      hwy::Prefetch(soon);
      hwy::Prefetch(soon + left.width - 1);
      auto sums = hn::Mul(tail, hn::LoadU(d, b + last));
      for (int64_t j = 0; j < whole; j += kStep) {
        sums = hn::MulAdd(hn::LoadU(d, a + j), hn::LoadU(d, b + j), sums);
      }
      values[k] = Total(d, sums);
    }
  }
}

void SampleProductKernel(Rows rows, Block<const double> left,
                         Block<const double> right, double* values) {
  if (left.width > 0) return Sample(rows, left, right, values);
  std::fill(values + rows.starts[rows.begin], values + rows.starts[rows.end],
            0.0);
}

template <size_t kMost = 64>
void SampleBothTerms(Rows rows, Block<const double> v, Block<const double> move,
                     double* linear, double* square) {
  const Tag<double, kMost> d;
  constexpr int64_t kStep = kLanes<Tag<double, kMost>>;
  if constexpr (kStep > 1) {
    if (v.width < kStep)
      return SampleBothTerms<kStep / 2>(rows, v, move, linear, square);
  }
  const int64_t last = v.width - kStep;
  const int64_t whole = (v.width - 1) / kStep * kStep;
  const auto overlap = hn::FirstN(d, whole - last);
  for (int64_t i = rows.begin; i < rows.end; ++i) {
    const double* v_i = v.cells + i * v.stride;
    const double* d_i = move.cells + i * move.stride;
    const auto v_tail = hn::IfThenZeroElse(overlap, hn::LoadU(d, v_i + last));
    const auto d_tail = hn::IfThenZeroElse(overlap, hn::LoadU(d, d_i + last));
    for (int64_t k = rows.starts[i]; k < rows.starts[i + 1]; ++k) {
      const double* v_j = v.cells + rows.columns[k] * v.stride;
      const double* d_j = move.cells + rows.columns[k] * move.stride;
      auto vd = hn::Mul(v_tail, hn::LoadU(d, d_j + last));
      auto dv = hn::Mul(d_tail, hn::LoadU(d, v_j + last));
      auto dd = hn::Mul(d_tail, hn::LoadU(d, d_j + last));
      for (int64_t c = 0; c < whole; c += kStep) {
        const auto own = hn::LoadU(d, d_i + c);
        const auto other = hn::LoadU(d, d_j + c);
        vd = hn::MulAdd(hn::LoadU(d, v_i + c), other, vd);
        dv = hn::MulAdd(own, hn::LoadU(d, v_j + c), dv);
        dd = hn::MulAdd(own, other, dd);
      }
      linear[k] = Total(d, hn::Add(vd, dv));
      square[k] = Total(d, dd);
    }
  }
}

void SampleLineKernel(Rows rows, Block<const double> v,
                      Block<const double> move, double* linear,
                      double* square) {
  SampleBothTerms(rows, v, move, linear, square);
}

void SampleSymmetricBatchKernel(const int32_t* rows, const int32_t* columns,
                                int64_t count, const double* factors,
                                int64_t rank, double* out) {
  constexpr int64_t kHalf = kBatchWidth / 2;
  const Tag<double, kHalf> d;
  const int64_t stride = 2 * kBatchWidth * rank;
  for (int64_t cell = 0; cell < count; ++cell, out += kBatchWidth) {
    for (int64_t lane = 0; lane < kHalf; lane += kLanes<Tag<double, kHalf>>) {
      const double* a = factors + rows[cell] * stride + lane;
      const double* b = factors + columns[cell] * stride + lane;
      auto s0 = hn::Zero(d);
      auto s1 = s0;
      auto s2 = s0;
      auto s3 = s0;
      for (int64_t k = 0; k < stride; k += 2 * kBatchWidth) {
        const int64_t v = k + kBatchWidth;
        s0 = hn::MulAdd(hn::LoadU(d, a + k), hn::LoadU(d, b + v), s0);
        s1 = hn::MulAdd(hn::LoadU(d, a + v), hn::LoadU(d, b + k), s1);
        s2 = hn::MulAdd(hn::LoadU(d, a + k + kHalf),
                        hn::LoadU(d, b + v + kHalf), s2);
        s3 = hn::MulAdd(hn::LoadU(d, a + v + kHalf),
                        hn::LoadU(d, b + k + kHalf), s3);
      }
      hn::StoreU(hn::Add(s0, s1), d, out + lane);
      hn::StoreU(hn::Add(s2, s3), d, out + lane + kHalf);
    }
  }
}

// squares[i] = 1 / sqrt(squares[i]), or 0 where that is not finite.
template <typename T>
HWY_INLINE void InverseRoots(std::array<T, kBatch>& squares) {
  const Tag<T, 8> d;
  const auto tiny = hn::Set(d, std::numeric_limits<T>::min());
  for (int64_t i = 0; i < kBatch; i += kLanes<Tag<T, 8>>) {
    const auto square = hn::LoadU(d, &squares[i]);
    const auto root = hn::Div(hn::Set(d, 1), hn::Sqrt(hn::Max(square, tiny)));
    hn::StoreU(hn::IfThenElseZero(hn::Gt(square, tiny), root), d, &squares[i]);
  }
}

// pull = sum_j values[i, j] * v[j, :], over kCount vectors held in registers.
template <int64_t kCount, bool kFar, typename D, typename T>
HWY_INLINE void PullStrip(D d, Rows rows, int64_t i, const T* values,
                          const T* cells, int64_t stride, T* pull) {
  // How many entries ahead to ask for rows that lie beyond the cache.
  constexpr int64_t kAhead = 12;
  std::array<decltype(hn::Zero(d)), kCount> sums;
#pragma GCC unroll 8
  for (int64_t j = 0; j < kCount; ++j) sums[j] = hn::Zero(d);
  const int64_t final_cell = rows.starts[rows.end] - 1;
  for (int64_t k = rows.starts[i]; k < rows.starts[i + 1]; ++k) {
    const T* row = cells + rows.columns[k] * stride;
    const auto value = hn::Set(d, values[k]);
    if (kFar) {
      const T* soon =
          cells + rows.columns[std::min(k + kAhead, final_cell)] * stride;
#pragma GCC unroll 8
      for (int64_t j = 0; j < kCount * kLanes<D>; j += 64 / sizeof(T))
        hwy::Prefetch(soon + j);
    }
#pragma GCC unroll 8
    for (int64_t j = 0; j < kCount; ++j)
      sums[j] = hn::MulAdd(value, hn::LoadU(d, row + j * kLanes<D>), sums[j]);
  }
#pragma GCC unroll 8
  for (int64_t j = 0; j < kCount; ++j)
    hn::StoreU(sums[j], d, pull + j * kLanes<D>);
}

// Each stage runs over a whole batch, so that the rows' long chains of sums,
// roots and divisions overlap. kWidth is the width, or 0 if it is not fixed.
template <typename T, int64_t kWidth, bool kFar>
double RelaxAtWidth(Rows rows, const T* values, Block<T> v, T relaxation,
                    int64_t lead) {
  using D = Tag<T, kWidth % 16 == 0 && kWidth != 0 ? 16 : kRelaxWidth>;
  const D d;
  constexpr int64_t kStep = kLanes<D>;
  const int64_t width = kWidth != 0 ? kWidth : v.width;
  std::vector<T> pulls(kBatch * width);
  std::array<T, kBatch> squares = {};
  std::array<T, kBatch> scales = {};
  std::array<T, kBatch> lengths = {};
  double gain = 0;
  for (int64_t first = rows.begin; first < rows.end; first += kBatch) {
    const int64_t count = std::min(kBatch, rows.end - first);
    for (int64_t i = 0; i < count; ++i) {
      T* pull = &pulls[i * width];
      const T* coming = v.cells + (first + i + lead) * v.stride;
      for (int64_t j = 0; lead > 0 && j < width; j += 64 / sizeof(T))
        __builtin_prefetch(coming + j, 0, 2);
      if constexpr (kWidth != 0 && kWidth <= 8 * kStep) {
        PullStrip<kWidth / kStep, kFar>(d, rows, first + i, values, v.cells,
                                        v.stride, pull);
      } else {
        int64_t j = 0;
        for (; j + 4 * kRelaxWidth <= width; j += 4 * kRelaxWidth) {
          PullStrip<4 * kRelaxWidth / kStep, kFar>(
              d, rows, first + i, values, v.cells + j, v.stride, pull + j);
        }
        for (; j < width; j += std::max(kRelaxWidth, kStep)) {
          PullStrip<std::max<int64_t>(kRelaxWidth / kStep, 1), kFar>(
              d, rows, first + i, values, v.cells + j, v.stride, pull + j);
        }
      }
      auto sums = hn::Zero(d);
#pragma GCC unroll 8
      for (int64_t j = 0; j < width; j += kStep) {
        const auto part = hn::LoadU(d, pull + j);
        sums = hn::MulAdd(part, part, sums);
      }
      scales[i] = squares[i] = Total(d, sums);
    }
    InverseRoots(scales);
    auto gains = hn::Zero(d);
    for (int64_t i = 0; i < count; ++i) {
      const T* row = v.cells + (first + i) * v.stride;
      const auto scale = hn::Set(d, scales[i]);
      const auto weight = hn::Set(d, scales[i] * squares[i]);
      const auto reach = hn::Set(d, scales[i] > 0 ? relaxation : 0);
      auto sums = hn::Zero(d);
      auto moved = hn::Zero(d);
#pragma GCC unroll 8
      for (int64_t j = 0; j < width; j += kStep) {
        T* pull = &pulls[i * width + j];
        const auto old = hn::LoadU(d, row + j);
        const auto move = hn::MulSub(scale, hn::LoadU(d, pull), old);
        const auto next = hn::MulAdd(reach, move, old);
        hn::StoreU(next, d, pull);
        sums = hn::MulAdd(next, next, sums);
        moved = hn::MulAdd(move, move, moved);
      }
      gains = hn::MulAdd(weight, moved, gains);
      lengths[i] = Total(d, sums);
    }
    gain += Total(d, gains);
    InverseRoots(lengths);
    for (int64_t i = 0; i < count; ++i) {
      T* row = v.cells + (first + i) * v.stride;
      const auto scale = hn::Set(d, lengths[i]);
#pragma GCC unroll 8
      for (int64_t j = 0; j < width; j += kStep) {
        hn::StoreU(hn::Mul(scale, hn::LoadU(d, &pulls[i * width + j])), d,
                   row + j);
      }
    }
  }
  return gain;
}

template <bool kFar, int64_t kWidth = kRelaxWidth>
double RelaxFloats(Rows rows, const float* values, Block<float> v,
                   float relaxation, int64_t lead) {
  if constexpr (kWidth > 64) {
    return RelaxAtWidth<float, 0, kFar>(rows, values, v, relaxation, lead);
  } else if (v.width == kWidth) {
    return RelaxAtWidth<float, kWidth, kFar>(rows, values, v, relaxation, lead);
  } else {
    return RelaxFloats<kFar, kWidth + kRelaxWidth>(rows, values, v, relaxation,
                                                   lead);
  }
}

double RelaxFloatsKernel(Rows rows, const float* values, Block<float> v,
                         double relaxation, bool far, int64_t lead) {
  const auto reach = static_cast<float>(relaxation);
  return far ? RelaxFloats<true>(rows, values, v, reach, lead)
             : RelaxFloats<false>(rows, values, v, reach, lead);
}

double RelaxDoublesKernel(Rows rows, const double* values, Block<double> v,
                          double relaxation, bool far, int64_t lead) {
  return far ? RelaxAtWidth<double, 0, true>(rows, values, v, relaxation, lead)
             : RelaxAtWidth<double, 0, false>(rows, values, v, relaxation,
                                              lead);
}

}  // namespace wpmm::solver::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "solver/linalg/dispatch.h"

namespace wpmm::solver::kernels {

int64_t& ChosenSet() {
  static int64_t chosen = InstructionSets().front();
  return chosen;
}

std::vector<int64_t> InstructionSets() {
  int64_t present = 0;
#if HWY_ARCH_X86
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    present = HWY_AVX2;
    if (__builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw")) {
      present |= HWY_AVX3;
    }
  }
#endif
  std::vector<int64_t> sets;
  for (const int64_t set : {HWY_AVX3, HWY_AVX2}) {
    // A lower number is a better target.
    if ((set & present & HWY_TARGETS) != 0 && set < HWY_STATIC_TARGET)
      sets.push_back(set);
  }
  sets.push_back(HWY_STATIC_TARGET);
  return sets;
}

void UseInstructionSet(int64_t set) { ChosenSet() = set; }

double Dot(const double* a, const double* b, int64_t size) {
  return WPMM_DISPATCH(DotKernel)(a, b, size);
}

double AxpyDot(double a, const double* x, double* y, const double* z,
               int64_t size) {
  return WPMM_DISPATCH(AxpyDotKernel)(a, x, y, z, size);
}

double AddDifference(const double* w, double a, const double* x,
                     const double* y, double* out, int64_t size) {
  return WPMM_DISPATCH(AddDifferenceKernel)(w, a, x, y, out, size);
}

void SparseTimesVector(Rows rows, const double* values, const double* x,
                       double a, double* y) {
  WPMM_DISPATCH(SparseTimesVectorKernel)(rows, values, x, a, y);
}

void SparseTimesBlock(Rows rows, const double* values, Block<const double> in,
                      Block<double> out) {
  WPMM_DISPATCH(SparseTimesBlockKernel)(rows, values, in, out);
}

void SampleProduct(Rows rows, Block<const double> left,
                   Block<const double> right, double* values) {
  WPMM_DISPATCH(SampleProductKernel)(rows, left, right, values);
}

void SampleLine(Rows rows, Block<const double> v, Block<const double> d,
                double* linear, double* square) {
  WPMM_DISPATCH(SampleLineKernel)(rows, v, d, linear, square);
}

void SampleSymmetricBatch(const int32_t* rows, const int32_t* columns,
                          int64_t count, const double* factors, int64_t rank,
                          double* out) {
  WPMM_DISPATCH(SampleSymmetricBatchKernel)
  (rows, columns, count, factors, rank, out);
}

double RelaxRows(Rows rows, const float* values, Block<float> v,
                 double relaxation, bool far, int64_t lead) {
  return WPMM_DISPATCH(RelaxFloatsKernel)(rows, values, v, relaxation, far,
                                          lead);
}

double RelaxRows(Rows rows, const double* values, Block<double> v,
                 double relaxation, bool far, int64_t lead) {
  return WPMM_DISPATCH(RelaxDoublesKernel)(rows, values, v, relaxation, far,
                                           lead);
}

}  // namespace wpmm::solver::kernels
#endif  // HWY_ONCE
