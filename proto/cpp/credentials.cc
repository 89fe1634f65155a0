#include "proto/cpp/credentials.h"

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <set>
#include <sstream>
#include <system_error>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace wpmm::credentials {
namespace {

absl::StatusOr<std::string> ReadSecretFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) {
    return absl::InvalidArgumentError(absl::StrCat(
        "cannot read ", path, ": ", std::generic_category().message(errno)));
  }
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

}  // namespace

bool IsToken(const std::string& secret) {
  return !secret.empty() &&
         std::all_of(secret.begin(), secret.end(), absl::ascii_isgraph);
}

absl::StatusOr<std::vector<Token>> ReadTokens(const std::string& path) {
  const absl::StatusOr<std::string> text = ReadSecretFile(path);
  if (!text.ok()) return text.status();
  std::vector<Token> tokens;
  std::set<std::string> seen;
  int number = 0;
  for (const absl::string_view line :
       absl::StrSplit(absl::StripPrefix(*text, "\xEF\xBB\xBF"), '\n')) {
    ++number;
    const auto refuse = [&](const char* rule) {
      return absl::InvalidArgumentError(
          absl::StrCat(path, ":", number, ": ", rule));
    };
    const std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.empty() || words[0][0] == '#') continue;
    if (words.size() > 2) return refuse("expected TOKEN or NAME TOKEN");
    if (!IsToken(words.back()) || words[0].find('\0') != std::string::npos) {
      return refuse("a token must be printable ASCII, in a UTF-8 file");
    }
    if (!seen.insert(words.back()).second) {
      return refuse("this token is on an earlier line too");
    }
    tokens.push_back({words.size() == 2 ? words[0] : "", words.back()});
  }
  if (tokens.empty()) {
    return absl::InvalidArgumentError(absl::StrCat(path, " holds no token"));
  }
  return tokens;
}

absl::StatusOr<std::string> ReadPem(const std::string& path) {
  if (path.empty()) return std::string();
  absl::StatusOr<std::string> text = ReadSecretFile(path);
  if (text.ok() && text->find("-----BEGIN ") == std::string::npos) {
    return absl::InvalidArgumentError(absl::StrCat(path, " is not a PEM file"));
  }
  return text;
}

}  // namespace wpmm::credentials
