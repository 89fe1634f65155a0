#include "proto/formats/names.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "proto/formats/arrays.h"
#include "proto/formats/scanner.h"
#include "proto/formats/table.h"

namespace wpmm::formats {
namespace {

// Numbers up to this, or up to the length of the list, may have gaps. Larger
// ones are account numbers and the like.
constexpr int64_t kLargestSparseIndex = 1'000'000;

std::optional<Numbering> NumberAsIndices(
    const std::vector<absl::string_view>& mentions, int base) {
  const int64_t largest =
      std::min(std::max<int64_t>(kLargestSparseIndex, std::ssize(mentions)),
               kMaxIndex - 1);
  Numbering numbering;
  numbering.indices.reserve(mentions.size());
  for (const absl::string_view mention : mentions) {
    const int64_t index = ParseInteger(mention).value_or(-1);
    // "007" is a name, and so is "1e5".
    const bool padded =
        mention.size() > 1 && mention[0] == '0' && mention[1] != '.';
    const bool coded =
        mention.find_first_of("eEdD") != absl::string_view::npos &&
        mention.find('.') == absl::string_view::npos;
    if (index < base || index > largest || padded || coded) return std::nullopt;
    numbering.indices.push_back(static_cast<int32_t>(index - base));
    numbering.count = std::max(numbering.count, numbering.indices.back() + 1);
  }
  return numbering;
}

}  // namespace

Numbering NumberMentions(const std::vector<absl::string_view>& mentions,
                         int base) {
  if (auto numbering = NumberAsIndices(mentions, base))
    return *std::move(numbering);
  Numbering numbering;
  absl::flat_hash_map<absl::string_view, int32_t> known;
  for (const absl::string_view mention : mentions) {
    const auto [entry, added] = known.try_emplace(mention, numbering.count);
    if (added) {
      ++numbering.count;
      numbering.names.push_back(Table::Label(mention));
    }
    numbering.indices.push_back(entry->second);
  }
  return numbering;
}

void NoteSimilarNames(Input& input, const std::vector<std::string>& names) {
  std::vector<std::string> folded;
  for (const std::string& name : names) {
    folded.push_back(absl::AsciiStrToLower(name));
    std::erase_if(folded.back(),
                  [](char c) { return c == ' ' || c == '.' || c == '_'; });
  }
  if (const auto pair = FindRepeat(folded))
    input.Note(Quoted(names[pair->first]), " and ", Quoted(names[pair->second]),
               " were read as different names");
}

int GuessIndexBase(const std::vector<absl::string_view>& mentions) {
  return std::any_of(mentions.begin(), mentions.end(),
                     [](auto mention) { return ParseInteger(mention) == 0; })
             ? 0
             : 1;
}

}  // namespace wpmm::formats
