// Graphs as adjacency matrices.

#ifndef WPMM_PROTO_FORMATS_ADJACENCY_H_
#define WPMM_PROTO_FORMATS_ADJACENCY_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"
#include "proto/formats/table.h"

namespace wpmm::formats {

// Whether a table is a matrix rather than a list of edges.
bool IsAdjacencyGrid(const Table& table);

absl::StatusOr<GraphData> GraphFromAdjacency(Input& input, ArrayData matrix,
                                             const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_ADJACENCY_H_
