// Which of a solve's iterations and activities are worth keeping. The server
// and the command line's report both thin by these rules, so that memory stays
// bounded however long a solve runs.

#ifndef WPMM_PROTO_CPP_THINNING_H_
#define WPMM_PROTO_CPP_THINNING_H_

#include <vector>

#include "wpmm/v1/solve.pb.h"

namespace wpmm::thinning {

// Whether an iteration is kept for good: every one up to 2^17, and then 2^13
// evenly spaced ones for each doubling, so 245,760 at most.
bool IsKept(int iteration);

// Appends, first dropping the last iteration unless it is kept for good.
void AppendThinned(const v1::Progress& progress,
                   std::vector<v1::Progress>& iterations);

// Whether an activity at `seconds` is far enough from the last of `samples` to
// join them. A solve of 50 ms then has about 70 samples, and one of a week 600.
bool IsSpaced(double seconds, const std::vector<v1::Activity>& samples);

}  // namespace wpmm::thinning

#endif  // WPMM_PROTO_CPP_THINNING_H_
