// A matrix as a grid of cells: CSV, TSV and columns set apart by spaces, with
// or without a title, a header and row labels.

#ifndef WPMM_PROTO_FORMATS_CSV_H_
#define WPMM_PROTO_FORMATS_CSV_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"
#include "proto/formats/table.h"

namespace wpmm::formats {

absl::StatusOr<ArrayData> ParseGrid(Input& input, const Table& table,
                                    const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_CSV_H_
