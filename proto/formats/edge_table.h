// A graph as a table with an edge in each row.

#ifndef WPMM_PROTO_FORMATS_EDGE_TABLE_H_
#define WPMM_PROTO_FORMATS_EDGE_TABLE_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"
#include "proto/formats/table.h"

namespace wpmm::formats {

// A Gset file, or an edge list without that format's line of counts.
absl::StatusOr<GraphData> ParseEdges(Input& input, const Table& table,
                                     const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_EDGE_TABLE_H_
