// MATLAB's .mat files, through libmatio.

#ifndef WPMM_PROTO_FORMATS_MAT_H_
#define WPMM_PROTO_FORMATS_MAT_H_

#include "absl/status/statusor.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

bool IsMat(const Input& input);

// The only real array, or the one that the options name. A field of a
// structure goes by "structure.field".
absl::StatusOr<ArrayData> ParseMat(const Input& input,
                                   const ReadOptions& options);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_MAT_H_
