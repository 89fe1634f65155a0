// Zip archives, through libzip.

#ifndef WPMM_PROTO_FORMATS_ARCHIVE_H_
#define WPMM_PROTO_FORMATS_ARCHIVE_H_

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

using ZipMembers = std::map<std::string, std::string>;

bool IsZip(const Input& input);

// The members that are `wanted`, which may unpack to `limit` bytes in all.
absl::StatusOr<ZipMembers> Unzip(
    const Input& input, int64_t limit,
    const std::function<bool(absl::string_view name)>& wanted);

// With `suffix` after each name.
absl::StatusOr<std::string> Zip(const ZipMembers& members,
                                const std::string& suffix = "");

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_ARCHIVE_H_
