// The files of secrets that the server and its clients both read. No error
// repeats what they hold.

#ifndef WPMM_PROTO_CPP_CREDENTIALS_H_
#define WPMM_PROTO_CPP_CREDENTIALS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace wpmm::credentials {

struct Token {
  std::string owner;  // Empty for a bare token.
  std::string secret;
};

// Reads lines of "TOKEN" or "NAME TOKEN", passing over blank lines and those
// that start with '#'. Returns at least one token.
absl::StatusOr<std::vector<Token>> ReadTokens(const std::string& path);

// Whether an HTTP header can carry `secret` as a bearer token.
bool IsToken(const std::string& secret);

// The text of a PEM file; empty for an empty path.
absl::StatusOr<std::string> ReadPem(const std::string& path);

}  // namespace wpmm::credentials

#endif  // WPMM_PROTO_CPP_CREDENTIALS_H_
