// The Conic Benchmark Format, versions 1 to 4.

#ifndef WPMM_PROTO_FORMATS_CBF_H_
#define WPMM_PROTO_FORMATS_CBF_H_

#include "absl/status/statusor.h"
#include "proto/formats/cbf_model.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

// `input` must be decoded.
bool IsCbf(const Input& input);
absl::StatusOr<CbfModel> ParseCbf(Input& input);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_CBF_H_
