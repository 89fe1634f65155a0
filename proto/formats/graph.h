// Graphs: Gset, edge lists, DIMACS and adjacency matrices.

#ifndef WPMM_PROTO_FORMATS_GRAPH_H_
#define WPMM_PROTO_FORMATS_GRAPH_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"
#include "proto/formats/table.h"

namespace wpmm::formats {

bool IsDimacs(const Input& input);
absl::StatusOr<GraphData> ParseDimacs(Input& input, const ReadOptions& options);

// Whether a table is a matrix rather than a list of edges.
bool IsAdjacencyGrid(const Table& table);

// A Gset file, or an edge list without that format's line of counts.
absl::StatusOr<GraphData> ParseEdges(Input& input, const Table& table,
                                     const ReadOptions& options);

absl::StatusOr<GraphData> GraphFromAdjacency(Input& input, ArrayData matrix,
                                             const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_GRAPH_H_
