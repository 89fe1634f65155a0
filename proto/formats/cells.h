// Arrays as lists of cells: `row, column, value` tables and FROSTT's .tns.

#ifndef WPMM_PROTO_FORMATS_CELLS_H_
#define WPMM_PROTO_FORMATS_CELLS_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"
#include "proto/formats/list_layout.h"
#include "proto/formats/table.h"

namespace wpmm::formats {

// A matrix stays sparse. The API takes tensors dense, so others are dense.
absl::StatusOr<ArrayData> ParseCellList(Input& input, const Table& table,
                                        const ListLayout& layout,
                                        const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_CELLS_H_
