#include "server/rpc/address.h"

#include <arpa/inet.h>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace wpmm::rpc {

std::optional<Address> Address::Parse(const std::string& text) {
  const bool bracketed = text.starts_with('[');
  const size_t end = text.find(bracketed ? ']' : ':');
  if (bracketed && end == std::string::npos) return std::nullopt;
  Address address{absl::AsciiStrToLower(bracketed ? text.substr(1, end - 1)
                                                  : text.substr(0, end))};
  const size_t colon = bracketed ? end + 1 : end;
  if (colon < text.size() &&
      (text[colon] != ':' ||
       !absl::SimpleAtoi(text.substr(colon + 1), &address.port) ||
       address.port < 0 || address.port > UINT16_MAX)) {
    return std::nullopt;
  }
  if (address.host.empty()) return std::nullopt;
  return address;
}

std::string Address::ToString() const {
  const bool ipv6 = host.find(':') != std::string::npos;
  return absl::StrCat(ipv6 ? "[" : "", host, ipv6 ? "]" : "", ":", port);
}

bool Address::IsNumeric() const {
  in6_addr parsed{};
  return inet_pton(AF_INET, host.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &parsed) == 1;
}

bool Address::IsLoopback() const {
  return host == "localhost" || host == "::1" ||
         (IsNumeric() && host.starts_with("127."));
}

absl::Status CannotListen(const std::string& address) {
  return absl::UnavailableError(
      absl::StrCat("cannot listen on ", address,
                   ": the port is taken, or the host is not this machine"));
}

}  // namespace wpmm::rpc
