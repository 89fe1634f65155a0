// A job's iterations in bounded memory: all of the first and of the latest
// ones, and ever fewer of those between.

#ifndef WPMM_SERVER_JOBS_HISTORY_H_
#define WPMM_SERVER_JOBS_HISTORY_H_

#include <cstdint>
#include <deque>
#include <vector>

#include "wpmm/v1/solve.pb.h"

namespace wpmm::jobs {

class History {
 public:
  // Iterations must rise.
  void Add(const v1::Progress& progress);
  // The first `limit` held iterations beyond `after`.
  std::vector<v1::Progress> After(int after, int limit) const;
  int64_t bytes() const;

 private:
  std::deque<v1::Progress> older_;
  std::deque<v1::Progress> latest_;
};

}  // namespace wpmm::jobs

#endif  // WPMM_SERVER_JOBS_HISTORY_H_
