// Jobs on stdout: a table for people, or JSON for scripts.

#ifndef WPMM_CLIENT_CLI_JOB_LIST_H_
#define WPMM_CLIENT_CLI_JOB_LIST_H_

#include <string>
#include <vector>

#include "wpmm/v1/job.pb.h"

namespace wpmm::cli {

// Such as "RUNNING".
std::string StateName(const v1::Job& job);

std::string JobTable(const std::vector<v1::Job>& jobs);
// One array of objects.
std::string JobsJson(const std::vector<v1::Job>& jobs);

}  // namespace wpmm::cli

#endif  // WPMM_CLIENT_CLI_JOB_LIST_H_
