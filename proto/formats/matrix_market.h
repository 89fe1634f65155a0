// Matrix Market files: coordinate or array; real, integer or pattern; general,
// symmetric or skew-symmetric.

#ifndef WPMM_PROTO_FORMATS_MATRIX_MARKET_H_
#define WPMM_PROTO_FORMATS_MATRIX_MARKET_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

bool IsMatrixMarket(const Input& input);

// Both triangles of a symmetric matrix are filled in.
absl::StatusOr<ArrayData> ParseMatrixMarket(const Input& input);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_MATRIX_MARKET_H_
