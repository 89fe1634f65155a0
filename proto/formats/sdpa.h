// Semidefinite programs: the sparse SDPA format in, CSDP's solution format out.

#ifndef WPMM_PROTO_FORMATS_SDPA_H_
#define WPMM_PROTO_FORMATS_SDPA_H_

#include <string>

#include "absl/status/statusor.h"
#include "proto/formats/input.h"
#include "wpmm/v1/solve.pb.h"

namespace wpmm::formats {

// max <F0, X> subject to <Fi, X> = c_i. `input` must be decoded.
absl::StatusOr<v1::SdpProblem> ParseSdpa(const Input& input);

// y on one line, then the entries of Z (matrix 1) and of X (matrix 2).
absl::StatusOr<std::string> FormatCsdpSolution(const v1::SdpProblem& problem,
                                               const v1::Result& result);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_SDPA_H_
