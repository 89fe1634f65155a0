// Checks on completion problems, and on predictions from their results.

#ifndef WPMM_SERVER_CODEC_CHECK_COMPLETION_H_
#define WPMM_SERVER_CODEC_CHECK_COMPLETION_H_

#include "server/codec/check_parts.h"
#include "server/codec/checker.h"
#include "wpmm/v1/solve.pb.h"

namespace wpmm::codec {

// For the family "matrix" or "tensor".
Footprint CheckRecovery(Checker& check, const v1::SolveRequest& request);

// The shapes of `model` alone; that its values fill them is checked as for any
// warm start.
Footprint CheckPrediction(Checker& check, const v1::PredictionProblem& problem,
                          const Arrays& model);

}  // namespace wpmm::codec

#endif  // WPMM_SERVER_CODEC_CHECK_COMPLETION_H_
