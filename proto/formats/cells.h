// Arrays as lists of cells: `row, column, value` tables and FROSTT's .tns.

#ifndef WPMM_PROTO_FORMATS_CELLS_H_
#define WPMM_PROTO_FORMATS_CELLS_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"
#include "proto/formats/table.h"

namespace wpmm::formats {

// Tells a list of cells from a matrix with three columns, or fails where both
// readings are likely.
absl::StatusOr<bool> IsCellList(Input& input, const Table& table);

absl::StatusOr<ArrayData> ParseCellList(Input& input, const Table& table,
                                        const ReadOptions& options);

// Whether the header is like "i, j, k, value".
bool IsTensorList(const Table& table);

// The API takes tensors dense, so the result is dense.
absl::StatusOr<ArrayData> ParseTns(Input& input, const Table& table,
                                   const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_CELLS_H_
