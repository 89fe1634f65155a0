// DIMACS graphs: "p edge n m", and then "e u v" on each line.

#ifndef WPMM_PROTO_FORMATS_DIMACS_H_
#define WPMM_PROTO_FORMATS_DIMACS_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

bool IsDimacs(const Input& input);
absl::StatusOr<GraphData> ParseDimacs(Input& input, const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_DIMACS_H_
