// Lines, words and numbers of the text formats.

#ifndef WPMM_CLIENT_FORMATS_COMMON_SCANNER_H_
#define WPMM_CLIENT_FORMATS_COMMON_SCANNER_H_

#include <array>
#include <cstdint>
#include <limits>
#include <optional>

#include "client/formats/common/input.h"

namespace wpmm::formats {

// The API indexes with 32 bits.
inline constexpr int64_t kMaxIndex = std::numeric_limits<int32_t>::max();

// The most entries for which a reader makes room in advance.
inline constexpr size_t kMostReservedEntries = size_t{1} << 20;

namespace internal {

// Most words in large files are a few digits, which need no call. -1 for
// others.
inline int32_t ParseFewDigits(absl::string_view word) {
  if (word.empty() || word.size() > 9) return -1;
  int32_t value = 0;
  for (const char c : word) {
    if (c < '0' || c > '9') return -1;
    value = 10 * value + (c - '0');
  }
  return value;
}

std::optional<double> ParseAnyNumber(absl::string_view word);
std::optional<int64_t> ParseAnyInteger(absl::string_view word);

}  // namespace internal

// Also takes a leading "+", a typographic minus and Fortran's "1.0D+00".
inline std::optional<double> ParseNumber(absl::string_view word) {
  const int32_t value = internal::ParseFewDigits(word);
  return value >= 0 ? value : internal::ParseAnyNumber(word);
}

// Also takes a whole number written as "3.0" or "3e+00".
inline std::optional<int64_t> ParseInteger(absl::string_view word) {
  const int32_t value = internal::ParseFewDigits(word);
  return value >= 0 ? value : internal::ParseAnyInteger(word);
}

// The shortest digits that read back as `value`.
void AppendNumber(std::string& text, double value);

// Whether `word` is one of `names`, which are in lower case.
bool IsOneOf(absl::string_view word,
             std::initializer_list<absl::string_view> names);

// Walks decoded text. The first failure sticks and ends the walk, so a parser
// checks `status()` once, after its loop.
class Scanner {
 public:
  // Lines that start with one of `comments` are passed over. Words end at white
  // space and at any of `separators`.
  Scanner(const Input& input, absl::string_view comments,
          absl::string_view separators = "");

  // Moves to the next line that has a word, or with `keep_blank` to any that is
  // no comment; false at the end or after a failure.
  bool NextLine(bool keep_blank = false);
  bool AtLineEnd();
  // Empty at the end of the line.
  absl::string_view Word();
  // `what` names the expected thing in a message, as in "the row".
  double Number(const char* what);
  double FiniteNumber(const char* what);
  int32_t Integer(const char* what, int64_t lowest, int64_t highest);
  void ExpectLineEnd();

  template <typename... Parts>
  void Fail(const Parts&... parts) {
    if (status_.ok()) status_ = input_.Error(line_number_, parts...);
  }

  // Fails with `status` unless that is OK.
  void Check(const absl::Status& status) { status_.Update(status); }

  absl::string_view line() const {
    return {line_start_, static_cast<size_t>(line_end_ - line_start_)};
  }
  int64_t line_number() const { return line_number_; }
  const absl::Status& status() const { return status_; }

 private:
  void FailOnWord(const char* what, absl::string_view word);

  const Input& input_;
  absl::string_view comments_;
  std::array<bool, 256> is_separator_{};
  const char* cursor_;
  const char* line_start_ = cursor_;
  const char* line_end_ = cursor_;
  const char* next_line_ = cursor_;
  int64_t line_number_ = 0;
  absl::Status status_;
};

}  // namespace wpmm::formats

#endif  // WPMM_CLIENT_FORMATS_COMMON_SCANNER_H_
