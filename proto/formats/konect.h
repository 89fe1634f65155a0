// Graphs as the KONECT collection has them.

#ifndef WPMM_PROTO_FORMATS_KONECT_H_
#define WPMM_PROTO_FORMATS_KONECT_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

// KONECT's files start with a line such as "% sym unweighted".
bool IsKonect(const Input& input);
absl::StatusOr<GraphData> ParseKonect(Input& input, const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_KONECT_H_
