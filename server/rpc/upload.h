// Puts a request together from the messages of an upload.

#ifndef WPMM_SERVER_RPC_UPLOAD_H_
#define WPMM_SERVER_RPC_UPLOAD_H_

#include <functional>

#include "absl/status/status.h"
#include "server/jobs/job_manager.h"

namespace wpmm::rpc {

// `read` returns false when there are no more messages. Memory grows only with
// the bytes that really arrive, and only within the arrival's share.
absl::Status ReceiveUpload(const std::function<bool(v1::Upload*)>& read,
                           jobs::Arrival& arrival);

}  // namespace wpmm::rpc

#endif  // WPMM_SERVER_RPC_UPLOAD_H_
