// Caps the memory of requests that are arriving or waiting for a worker, which
// the scheduler does not count yet.

#ifndef WPMM_SERVER_JOBS_BYTE_BUDGET_H_
#define WPMM_SERVER_JOBS_BYTE_BUDGET_H_

#include <atomic>
#include <cstdint>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace wpmm::jobs {

class ByteBudget {
 public:
  // One request's part of the budget, given back on destruction.
  class Share {
   public:
    explicit Share(ByteBudget& budget) : budget_(&budget) {}
    Share(Share&& other) noexcept
        : budget_(other.budget_), bytes_(std::exchange(other.bytes_, 0)) {}
    ~Share() { Release(); }

    absl::Status Grow(size_t size) {
      const auto bytes = static_cast<int64_t>(size);
      bytes_ += bytes;
      const int64_t total = budget_->used_ += bytes;
      if (total <= budget_->limit_) return absl::OkStatus();
      const bool alone = bytes_ > budget_->limit_;
      Release();
      return absl::ResourceExhaustedError(absl::StrCat(
          alone ? "the request exceeds"
                : "together with others now arriving or waiting, the request "
                  "exceeds",
          " the server's limit of ", budget_->limit_,
          " bytes (--max-request-bytes)"));
    }

    void Release() { budget_->used_ -= std::exchange(bytes_, 0); }

   private:
    ByteBudget* budget_;
    int64_t bytes_ = 0;
  };

  explicit ByteBudget(int64_t limit) : limit_(limit) {}

 private:
  const int64_t limit_;
  std::atomic<int64_t> used_ = 0;
};

}  // namespace wpmm::jobs

#endif  // WPMM_SERVER_JOBS_BYTE_BUDGET_H_
