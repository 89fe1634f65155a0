#include "solver/linalg/context.h"

#include <cmath>
#include <thread>
#include <unsupported/Eigen/CXX11/ThreadPool>
#include <utility>

#include "solver/linalg/kernels.h"
#include "solver/linalg/lapack.h"

namespace wpmm::solver {
namespace {

// Handing work to another thread costs about as much as this many operations.
constexpr double kParallelCost = 1.5e5;
// At most a few tenths of a second, even for sparse work: the polling period.
constexpr double kPieceCost = 2e9;

}  // namespace

struct Context::Pool : Eigen::ThreadPool {
  using Eigen::ThreadPool::ThreadPoolTempl;
};

Context::Context(int threads, uint64_t seed)
    : threads_(std::max(threads, 1)),
      random_(seed),
      start_(std::chrono::steady_clock::now()) {
  // BLAS threads are shared by the whole process, so they could not keep to a
  // job's grant. Dense work is split over this context's threads instead.
  if (openblas_get_num_threads() != 1) openblas_set_num_threads(1);
}

Context::~Context() = default;

double Context::Seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() -
                                       start_)
      .count();
}

void Context::StopOn(const std::atomic<bool>* cancel, double limit,
                     double grace) {
  cancel_ = cancel;
  time_limit_ = std::max(limit, grace);
  grace_ = grace;
}

void Context::Poll() const {
  if (cancel_ != nullptr && cancel_->load(std::memory_order_relaxed) &&
      Seconds() >= grace_) {
    throw Interruption{.cancelled = true};
  }
  if (time_limit_ < kInfinity && Seconds() > time_limit_) {
    throw Interruption{.cancelled = false};
  }
}

void Context::LimitMemory(std::function<bool(int64_t)> reserve) {
  reserve_ = std::move(reserve);
}

bool Context::ReserveMore(double bytes) {
  if (reserve_ && !reserve_(static_cast<int64_t>(reserved_ + bytes))) {
    return false;
  }
  reserved_ += bytes;
  return true;
}

void Context::ParallelFor(Index count, double cost,
                          absl::FunctionRef<void(Index, Index, int)> work) {
  const int slots = static_cast<int>(std::clamp(
      std::min(cost / kParallelCost, Real(count)), 1.0, Real(threads_)));
  const Index rounds =
      std::clamp<Index>(static_cast<Index>(cost / (kPieceCost * slots)), 1,
                        std::max<Index>(count / slots, 1));
  if (slots > 1 && !pool_) pool_ = std::make_unique<Pool>(threads_ - 1);
  const auto run = [&](Index round, int slot) {
    const Index piece = round * slots + slot;
    work(count * piece / (rounds * slots),
         count * (piece + 1) / (rounds * slots), slot);
  };
  for (Index round = 0; round < rounds; ++round) {
    if (round > 0) Poll();
    std::atomic<int> running = slots - 1;
    for (int slot = 1; slot < slots; ++slot) {
      pool_->Schedule([&, slot] {
        run(round, slot);
        running.fetch_sub(1, std::memory_order_release);
      });
    }
    run(round, 0);
    // The pieces are equal, so this wait is shorter than going to sleep.
    while (running.load(std::memory_order_acquire) > 0) {
      std::this_thread::yield();
    }
  }
}

Vector Context::Gaussian(Index size) {
  std::normal_distribution<double> normal;
  Vector result(size);
  for (double& value : result) value = normal(random_);
  return result;
}

Matrix Context::Uniform(Index rows, Index columns) {
  Matrix result(rows, columns);
  uint64_t bits = 0;
  for (Index i = 0; i < result.size(); ++i, bits >>= 16) {
    if (i % 4 == 0) bits = random_();
    result.data()[i] = (static_cast<double>(bits & 0xFFFF) + 0.5) / 32768 - 1;
  }
  return result;
}

double Dot(Context& context, VectorIn a, VectorIn b) {
  return context.SumChunks(a.size(), [&](Index begin, Index length) {
    return kernels::Dot(a.data() + begin, b.data() + begin, length);
  });
}

double SquaredNorm(Context& context, VectorIn a) { return Dot(context, a, a); }

double SquaredDistance(Context& context, VectorIn a, VectorIn b) {
  return context.SumChunks(a.size(), [&](Index begin, Index length) {
    return (a.segment(begin, length) - b.segment(begin, length)).squaredNorm();
  });
}

}  // namespace wpmm::solver
