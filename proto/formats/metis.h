// Graphs as METIS and Chaco keep them: a line of counts, and then each vertex's
// neighbours on a line of its own.

#ifndef WPMM_PROTO_FORMATS_METIS_H_
#define WPMM_PROTO_FORMATS_METIS_H_

#include <optional>

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

// METIS has no signature, but little else passes its checks. Nothing if the
// text is something else.
std::optional<absl::StatusOr<GraphData>> TryMetis(const Input& input,
                                                  const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_METIS_H_
