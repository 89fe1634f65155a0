#include "server/web/page_api.h"

#include <limits>

#include "absl/strings/str_cat.h"
#include "proto/cpp/status_macros.h"
#include "proto/formats/npy.h"
#include "proto/formats/npz.h"
#include "server/web/view.h"

namespace wpmm::web {
namespace {

constexpr int kIterationsPerReply = 20'000;
// An archive is built in memory, in three copies.
constexpr size_t kMaxArchiveBytes = size_t{256} << 20;

}  // namespace

absl::StatusOr<std::string> PageApi::Overview(
    const std::string& owner, const v1::ListJobsRequest& query) {
  WPMM_ASSIGN_OR_RETURN(const auto page, jobs_.List(owner, query));
  const jobs::Load load = jobs_.load();
  return absl::StrCat(R"({"load":{"workers":)", load.workers, R"(,"running":)",
                      load.running, R"(,"waiting":)", load.waiting,
                      R"(,"memory":)", load.memory_bytes, R"(,"max_memory":)",
                      load.max_memory, R"(},"page":)", MessageJson(page), "}");
}

absl::StatusOr<std::string> PageApi::News(const jobs::JobKey& key, int after) {
  WPMM_ASSIGN_OR_RETURN(const auto feed, jobs_.Open(key));
  WPMM_ASSIGN_OR_RETURN(const auto now, feed->Read(after, kIterationsPerReply));
  return absl::StrCat(
      R"({"job":)", MessageJson(now.job), R"(,"history":)",
      HistoryJson(now.progress), R"(,"more":)",
      now.progress.size() == kIterationsPerReply ? "true" : "false", "}");
}

absl::StatusOr<std::string> PageApi::RenderEnded(const jobs::JobKey& key,
                                                 int iterations,
                                                 const Render& render) {
  WPMM_ASSIGN_OR_RETURN(const auto feed, jobs_.Open(key));
  WPMM_ASSIGN_OR_RETURN(const auto now, feed->Read(0, iterations));
  if (!now.job.has_result()) {
    return absl::FailedPreconditionError("the job has no result");
  }
  const std::lock_guard lock(one_result_);
  WPMM_ASSIGN_OR_RETURN(const auto result, feed->LoadResult());
  return render(now, *result);
}

absl::StatusOr<std::string> PageApi::Solution(const jobs::JobKey& key) {
  return RenderEnded(key, 0, [](const auto& /*now*/, const v1::Result& result) {
    return SolutionJson(result);
  });
}

absl::StatusOr<std::string> PageApi::Report(const jobs::JobKey& key) {
  return RenderEnded(key, std::numeric_limits<int>::max(),
                     [](const jobs::Snapshot& now, const v1::Result& result) {
                       return RenderReport(now.job, now.progress, &result);
                     });
}

absl::StatusOr<std::string> PageApi::Npz(const jobs::JobKey& key) {
  const auto pack =
      [&](const auto& /*now*/,
          const v1::Result& result) -> absl::StatusOr<std::string> {
    if (result.ByteSizeLong() > kMaxArchiveBytes) {
      return absl::FailedPreconditionError(absl::StrCat(
          "the result is too large for the page; fetch it with: wpmm result ",
          key.id, " --output result.npz"));
    }
    formats::NpzMembers members;
    for (const auto& [name, array] : result.arrays()) {
      members[name] = formats::FormatNpy(array);
    }
    return formats::PackNpz(members);
  };
  return RenderEnded(key, 0, pack);
}

}  // namespace wpmm::web
