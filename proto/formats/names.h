// Numbers the things that a list refers to, by index or by name: the vertices
// of edges, and the rows and columns of cells.

#ifndef WPMM_PROTO_FORMATS_NAMES_H_
#define WPMM_PROTO_FORMATS_NAMES_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

struct Numbering {
  std::vector<int32_t> indices;  // From 0, one for each mention.
  int32_t count = 0;  // Of distinct things, and of gaps between indices.
  std::vector<std::string> names;  // Empty if the mentions are indices.
};

// Whole numbers from `base` on are indices, unless they are far too scattered
// for that. Anything else is a name, numbered in order of first mention.
Numbering NumberMentions(const std::vector<absl::string_view>& mentions,
                         int base);

// Points out the first two names that differ only in case, spaces or
// punctuation.
void NoteSimilarNames(Input& input, const std::vector<std::string>& names);

// 0 if any mention is 0, else 1.
int GuessIndexBase(const std::vector<absl::string_view>& mentions);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_NAMES_H_
