// GraphML.

#ifndef WPMM_PROTO_FORMATS_GRAPHML_H_
#define WPMM_PROTO_FORMATS_GRAPHML_H_

#include "absl/status/statusor.h"
#include "proto/formats/attributed_graph.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

// `input` must not be decoded, since XML names its own encoding.
bool IsGraphMl(const Input& input);
absl::StatusOr<AttributedGraph> ParseGraphMl(const Input& input);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_GRAPHML_H_
