// HOST:PORT, as in the flags that say where to listen and in a Host header.

#ifndef WPMM_SERVER_RPC_ADDRESS_H_
#define WPMM_SERVER_RPC_ADDRESS_H_

#include <optional>
#include <string>

#include "absl/status/status.h"

namespace wpmm::rpc {

struct Address {
  std::string host;  // In lower case; IPv6 without its brackets.
  int port = -1;     // -1 if none was given.

  static std::optional<Address> Parse(const std::string& text);
  std::string ToString() const;
  bool IsNumeric() const;
  bool IsLoopback() const;
  bool IsWildcard() const { return host == "0.0.0.0" || host == "::"; }
};

absl::Status CannotListen(const std::string& address);

}  // namespace wpmm::rpc

#endif  // WPMM_SERVER_RPC_ADDRESS_H_
