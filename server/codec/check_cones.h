// Checks on the two problems over cones.

#ifndef WPMM_SERVER_CODEC_CHECK_CONES_H_
#define WPMM_SERVER_CODEC_CHECK_CONES_H_

#include "server/codec/check_parts.h"
#include "wpmm/v1/problem.pb.h"

namespace wpmm::codec {

// `dense` is set for the paper's method and CGAL.
Footprint CheckSdp(Checker& check, const v1::SdpProblem& sdp, bool dense);
Footprint CheckConeProblem(Checker& check, const v1::ConeProblem& problem);

}  // namespace wpmm::codec

#endif  // WPMM_SERVER_CODEC_CHECK_CONES_H_
