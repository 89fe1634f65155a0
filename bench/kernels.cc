// The hot loops on each instruction set. `share` is a kernel's rate over that
// of the machine's own yardstick: memcpy for bytes, and a square GEMM for
// flops.

#include "solver/linalg/kernels.h"

#include <benchmark/benchmark.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <string>
#include <vector>

#include "solver/linalg/dense.h"
#include "solver/linalg/sparse.h"

namespace wpmm::solver {
namespace {

// A torus of this side has factors well beyond any cache.
constexpr Index kSide = 1500;
constexpr Index kRows = kSide * kSide;
constexpr Index kWidth = 16;

struct Kernel {
  std::string name;
  double amount;  // The least bytes to move, or the flops.
  std::function<void()> run;
};

double BestRate(const Kernel& kernel) {
  double least = kInfinity;
  for (int i = 0; i < 10; ++i) {
    const Context clock;
    kernel.run();
    least = std::min(least, clock.Seconds());
  }
  return kernel.amount / least;
}

// `target` is a Highway target.
void Register(const Kernel& kernel, const std::string& suffix, int64_t target,
              double yardstick) {
  benchmark::RegisterBenchmark((kernel.name + suffix).c_str(),
                               [=](benchmark::State& state) {
                                 kernels::UseInstructionSet(target);
                                 const Context clock;
                                 while (state.KeepRunning()) kernel.run();
                                 const double rate = kernel.amount *
                                                     Real(state.iterations()) /
                                                     clock.Seconds();
                                 state.counters["rate"] = rate;
                                 state.counters["share"] = rate / yardstick;
                               })
      ->Unit(benchmark::kMillisecond);
}

// The vertices of one colour of the chessboard come first.
Sparse Torus() {
  const auto place = [](Index i, Index j) {
    return (i + j) % 2 * kRows / 2 + (i % kSide * kSide + j % kSide) / 2;
  };
  std::vector<Triplet> arcs;
  for (Index i = 0; i < kSide; ++i) {
    for (Index j = 0; j < kSide; ++j) {
      for (const Index other : {place(i + 1, j), place(i, j + 1)}) {
        arcs.insert(arcs.end(),
                    {{place(i, j), other, 1}, {other, place(i, j), 1}});
      }
    }
  }
  return Sparse::FromTriplets(kRows, kRows, arcs);
}

void RunAll() {
  Context context;
  const Sparse graph = Torus();
  const kernels::Rows all = graph.pattern.Slice(0, kRows);
  const double* weights = graph.values.data();
  const Matrix x = context.Uniform(kRows, kWidth);
  Matrix y = x;
  Vector cells = graph.values;
  std::vector<float> rows(x.data(), x.data() + x.size());
  const std::vector<float> pulls(cells.begin(), cells.end());
  const double factor = 8 * Real(x.size());
  const double pattern = 8 * Real(kRows) + 4 * Real(cells.size());
  const double matrix = pattern + 8 * Real(cells.size());

  const Kernel copy = {"memcpy", 2 * factor,
                       [&] { std::memcpy(y.data(), x.data(), 8 * x.size()); }};
  const std::vector<Kernel> streaming = {
      {"Dot", 2 * factor, [&] { kernels::Dot(x.data(), y.data(), x.size()); }},
      {"AxpyDot", 3 * factor,
       [&] { kernels::AxpyDot(1e-9, x.data(), y.data(), y.data(), x.size()); }},
      {"SparseTimesVector", matrix + 24 * Real(kRows),
       [&] {
         kernels::SparseTimesVector(all, weights, x.data(), 0.5, y.data());
       }},
      {"SparseTimesBlock", matrix + 2 * factor,
       [&] {
         kernels::SparseTimesBlock(all, weights, {x.data(), kWidth, kWidth},
                                   {y.data(), kWidth, kWidth});
       }},
      {"SampleProduct", matrix + 2 * factor,
       [&] {
         kernels::SampleProduct(all, {x.data(), kWidth, kWidth},
                                {y.data(), kWidth, kWidth}, cells.data());
       }},
      {"RelaxRows", pattern + 4 * Real(cells.size()) + 1.5 * factor, [&] {
         for (const Index first : {Index{0}, kRows / 2}) {
           kernels::RelaxRows(graph.pattern.Slice(first, first + kRows / 2),
                              pulls.data(), {rows.data(), kWidth, kWidth}, 1.9);
         }
       }}};
  const double bandwidth = BestRate(copy);
  Register(copy, "", kernels::InstructionSets().front(), bandwidth);
  for (const Kernel& kernel : streaming) {
    for (const int64_t target : kernels::InstructionSets()) {
      Register(kernel, std::string("/") + hwy::TargetName(target), target,
               bandwidth);
    }
  }

  // OpenBLAS picks its own instruction set; OPENBLAS_CORETYPE overrides it.
  const Matrix square = context.Uniform(2000, 2000);
  const Matrix thin = context.Uniform(2000, kWidth);
  const Matrix wide = context.Uniform(150, 22'500);
  const std::vector<Kernel> dense = {
      {"SquareProduct", 2 * 2000 * Real(square.size()),
       [&] { Product(context, square, square); }},
      {"ThinProduct", 2 * kWidth * Real(square.size()),
       [&] { Product(context, square, thin); }},
      {"Gram", 150 * Real(wide.size()),
       [&] { Gram(context, wide, Transpose::kRight); }}};
  const double flops = BestRate(dense[0]);
  for (const Kernel& kernel : dense)
    Register(kernel, "", kernels::InstructionSets().front(), flops);
  benchmark::RunSpecifiedBenchmarks();
}

}  // namespace
}  // namespace wpmm::solver

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  wpmm::solver::RunAll();
}
