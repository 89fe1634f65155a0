// Reads a square matrix that is meant to be symmetric.

#ifndef WPMM_SERVER_CODEC_SYMMETRY_H_
#define WPMM_SERVER_CODEC_SYMMETRY_H_

#include "absl/status/statusor.h"
#include "wpmm/v1/array.pb.h"

namespace wpmm::codec {

enum class Symmetry {
  kExact,
  kRounded,      // To be averaged with its transpose.
  kOneTriangle,  // To be mirrored.
};

// Fails, naming the worst pair of cells, if the matrix is none of these.
absl::StatusOr<Symmetry> ReadSymmetry(const v1::Array& matrix);

}  // namespace wpmm::codec

#endif  // WPMM_SERVER_CODEC_SYMMETRY_H_
