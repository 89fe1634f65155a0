#include "client/formats/common/scanner.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <string>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "fast_float/fast_float.h"

namespace wpmm::formats {
namespace {

std::optional<double> ParsePlainNumber(absl::string_view word) {
  if (word.size() > 1 && word[0] == '+' && word[1] != '-')
    word.remove_prefix(1);
  double value = 0;
  const char* end = word.data() + word.size();
  const auto [stop, error] = fast_float::from_chars(word.data(), end, value);
  if (error != std::errc() || stop != end) return std::nullopt;
  return value;
}

}  // namespace

std::optional<double> internal::ParseAnyNumber(absl::string_view word) {
  if (word.empty()) return std::nullopt;
  if (const auto value = ParsePlainNumber(word)) return value;
  if (word.find_first_of("dD\xe2") == absl::string_view::npos)
    return std::nullopt;
  return ParsePlainNumber(absl::StrReplaceAll(
      word, {{"d", "e"}, {"D", "e"}, {"\xe2\x88\x92", "-"}}));
}

std::optional<int64_t> internal::ParseAnyInteger(absl::string_view word) {
  int64_t value = 0;
  const char* end = word.data() + word.size();
  const auto [stop, error] = std::from_chars(word.data(), end, value);
  if (error == std::errc() && stop == end) return value;
  const auto number = ParseNumber(word);
  // Doubles hold every whole number up to 2^53.
  if (number && std::abs(*number) < 0x1p53 && *number == std::floor(*number))
    return static_cast<int64_t>(*number);
  return std::nullopt;
}

void AppendNumber(std::string& text, double value) {
  std::array<char, 32> digits{};
  text.append(
      digits.data(),
      std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

bool IsOneOf(absl::string_view word,
             std::initializer_list<absl::string_view> names) {
  return std::any_of(names.begin(), names.end(), [word](auto name) {
    return absl::EqualsIgnoreCase(word, name);
  });
}

Scanner::Scanner(const Input& input, absl::string_view comments,
                 absl::string_view separators)
    : input_(input), comments_(comments), cursor_(input.bytes.data()) {
  for (const char c : absl::StrCat(" \t\f\v", separators))
    is_separator_[static_cast<uint8_t>(c)] = true;
}

bool Scanner::NextLine(bool keep_blank) {
  const char* end = input_.bytes.data() + input_.bytes.size();
  while (status_.ok() && next_line_ < end) {
    line_start_ = cursor_ = next_line_;
    const auto* newline =
        static_cast<const char*>(std::memchr(cursor_, '\n', end - cursor_));
    line_end_ = newline == nullptr ? end : newline;
    next_line_ = newline == nullptr ? end : newline + 1;
    ++line_number_;
    if (AtLineEnd() ? keep_blank : !absl::StrContains(comments_, *cursor_))
      return true;
  }
  cursor_ = line_end_;
  return false;
}

bool Scanner::AtLineEnd() {
  while (cursor_ < line_end_ && is_separator_[static_cast<uint8_t>(*cursor_)])
    ++cursor_;
  return cursor_ == line_end_;
}

absl::string_view Scanner::Word() {
  AtLineEnd();
  const char* start = cursor_;
  while (cursor_ < line_end_ && !is_separator_[static_cast<uint8_t>(*cursor_)])
    ++cursor_;
  return {start, static_cast<size_t>(cursor_ - start)};
}

double Scanner::Number(const char* what) {
  const absl::string_view word = Word();
  const auto value = ParseNumber(word);
  if (!value) FailOnWord(what, word);
  return value.value_or(0);
}

double Scanner::FiniteNumber(const char* what) {
  const double value = Number(what);
  if (!std::isfinite(value)) Fail(what, " must be finite");
  return value;
}

int32_t Scanner::Integer(const char* what, int64_t lowest, int64_t highest) {
  const absl::string_view word = Word();
  const auto value = ParseInteger(word);
  if (!value) {
    FailOnWord(what, word);
  } else if (*value < lowest || *value > highest) {
    Fail(what, " is ", *value, ", but must be from ", lowest, " to ", highest);
  } else {
    return static_cast<int32_t>(*value);
  }
  return static_cast<int32_t>(lowest);
}

void Scanner::ExpectLineEnd() {
  if (AtLineEnd() || absl::StrContains(comments_, *cursor_)) return;
  FailOnWord("the end of the line", Word());
}

void Scanner::FailOnWord(const char* what, absl::string_view word) {
  Fail("expected ", what, ", found ", word.empty() ? "nothing" : Quoted(word));
}

}  // namespace wpmm::formats
