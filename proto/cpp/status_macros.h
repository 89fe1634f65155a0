// Early returns of an absl::Status.

#ifndef WPMM_PROTO_CPP_STATUS_MACROS_H_
#define WPMM_PROTO_CPP_STATUS_MACROS_H_

#include <utility>

#include "absl/status/statusor.h"

#define WPMM_RETURN_IF_ERROR(expression)                      \
  do {                                                        \
    if (absl::Status failed_ = (expression); !failed_.ok()) { \
      return failed_;                                         \
    }                                                         \
  } while (false)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define WPMM_JOIN_INNER(a, b) a##b
#define WPMM_JOIN(a, b) WPMM_JOIN_INNER(a, b)
#define WPMM_ASSIGN_INNER(holder, target, expression) \
  auto holder = (expression);                         \
  if (!holder.ok()) return holder.status();           \
  target = *std::move(holder)
#define WPMM_ASSIGN_OR_RETURN(target, expression) \
  WPMM_ASSIGN_INNER(WPMM_JOIN(holder_, __LINE__), target, expression)
// NOLINTEND(bugprone-macro-parentheses)

#endif  // WPMM_PROTO_CPP_STATUS_MACROS_H_
