// Graphs as DIMACS and KONECT files, and as adjacency matrices.

#ifndef WPMM_PROTO_FORMATS_GRAPH_H_
#define WPMM_PROTO_FORMATS_GRAPH_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"
#include "proto/formats/table.h"

namespace wpmm::formats {

bool IsDimacs(const Input& input);
absl::StatusOr<GraphData> ParseDimacs(Input& input, const ReadOptions& options);

// KONECT's files start with a line such as "% sym unweighted".
bool IsKonect(const Input& input);
absl::StatusOr<GraphData> ParseKonect(Input& input, const ReadOptions& options);

// Whether a table is a matrix rather than a list of edges.
bool IsAdjacencyGrid(const Table& table);

absl::StatusOr<GraphData> GraphFromAdjacency(Input& input, ArrayData matrix,
                                             const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_GRAPH_H_
