// The hot loops, each compiled for AVX-512, AVX2 and baseline processors and
// chosen at run time. They are serial: callers split the rows among threads.

#ifndef WPMM_SOLVER_LINALG_KERNELS_H_
#define WPMM_SOLVER_LINALG_KERNELS_H_

#include <cstdint>
#include <vector>

namespace wpmm::solver::kernels {

// Rows [begin, end) of a matrix in compressed sparse row form.
struct Rows {
  const int64_t* starts;
  const int32_t* columns;
  int64_t begin;
  int64_t end;
};

// A row-major block of `width` columns.
template <typename T>
struct Block {
  T* cells;
  int64_t width;
  int64_t stride;
};

// The Highway targets that both this build and this processor have, best first.
std::vector<int64_t> InstructionSets();
// Changes from the best to one of those. For tests and benchmarks, while no
// kernel runs.
void UseInstructionSet(int64_t set);

double Dot(const double* a, const double* b, int64_t size);

// y += a * x. Returns <y, z> for the new y; z may be y.
double AxpyDot(double a, const double* x, double* y, const double* z,
               int64_t size);

// out = w + a * (x - y). Returns |x - y|^2; out may be w.
double AddDifference(const double* w, double a, const double* x,
                     const double* y, double* out, int64_t size);

// y[i] = sum_j values[i, j] * x[j] + a * y[i].
void SparseTimesVector(Rows rows, const double* values, const double* x,
                       double a, double* y);

// out[i, :] = sum_j values[i, j] * in[j, :].
void SparseTimesBlock(Rows rows, const double* values, Block<const double> in,
                      Block<double> out);

// values[i, j] = <left[i, :], right[j, :]>.
void SampleProduct(Rows rows, Block<const double> left,
                   Block<const double> right, double* values);

// The cells of v d' + d v' and of d d', for a width of at least 1.
void SampleLine(Rows rows, Block<const double> v, Block<const double> d,
                double* linear, double* square);

// The number of matrices that SampleSymmetricBatch works on side by side.
inline constexpr int64_t kBatchWidth = 8;

// For each of `count` cells (i, j), and each b of the batch,
// out[cell, b] = sum_k u[i, k, b] v[j, k, b] + v[i, k, b] u[j, k, b].
// A row of `factors` holds, for each k below `rank`, a batch of u, then of v.
void SampleSymmetricBatch(const int32_t* rows, const int32_t* columns,
                          int64_t count, const double* factors, int64_t rank,
                          double* out);

// The width of a factor under RelaxRows is a multiple of this.
inline constexpr int64_t kRelaxWidth = 8;

// Moves each unit row v[i, :] towards the unit vector u along
// g = sum_j values[i, j] * v[j, :], by `relaxation` times the distance, and
// normalises it. No two of the rows may be neighbours. Returns
// sum_i |g| |u - v[i, :]|^2, which is what relaxation 1 adds to <values, v v'>.
// `far` says that neighbours lie all over a factor larger than the cache.
// With each row, the one `lead` places on is fetched for a later call.
double RelaxRows(Rows rows, const float* values, Block<float> v,
                 double relaxation, bool far = false, int64_t lead = 0);
double RelaxRows(Rows rows, const double* values, Block<double> v,
                 double relaxation, bool far = false, int64_t lead = 0);

}  // namespace wpmm::solver::kernels

#endif  // WPMM_SOLVER_LINALG_KERNELS_H_
