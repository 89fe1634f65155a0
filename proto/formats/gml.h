// The Graph Modelling Language.

#ifndef WPMM_PROTO_FORMATS_GML_H_
#define WPMM_PROTO_FORMATS_GML_H_

#include "absl/status/statusor.h"
#include "proto/formats/attributed_graph.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

// `input` must be decoded.
bool IsGml(const Input& input);
absl::StatusOr<AttributedGraph> ParseGml(const Input& input);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_GML_H_
