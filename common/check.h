// Bugs assert; faults are returned as absl::Status and passed up with the macros below.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

// Aborts the process if `condition` is false. It does so in every build type, because a storage
// server that has broken an invariant must not go on.
#define ROPEWALK_CHECK(condition)                                                  \
  do {                                                                             \
    if (!(condition)) [[unlikely]] {                                               \
      std::fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
      std::abort();                                                                \
    }                                                                              \
  } while (false)

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and declarations.
#define ROPEWALK_JOIN_INNER(a, b) a##b
#define ROPEWALK_JOIN(a, b) ROPEWALK_JOIN_INNER(a, b)
#define ROPEWALK_TRY(leave, expression)     \
  do {                                      \
    absl::Status try_status = (expression); \
    if (!try_status.ok()) leave try_status; \
  } while (false)
#define ROPEWALK_TRY_ASSIGN(leave, result, target, expression) \
  auto result = (expression);                                  \
  if (!result.ok()) leave result.status();                     \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

// Return from the function, or the coroutine, if the absl::Status `expression` is an error.
#define RETURN_IF_ERROR(expression) ROPEWALK_TRY(return, expression)
#define CO_RETURN_IF_ERROR(expression) ROPEWALK_TRY(co_return, expression)
// Assign the value of the absl::StatusOr `expression` to `target`, which may be a declaration, or
// else return its error. They expand to several statements, so an `if` or a loop needs braces round
// them.
#define ASSIGN_OR_RETURN(target, expression) \
  ROPEWALK_TRY_ASSIGN(return, ROPEWALK_JOIN(result_, __LINE__), target, expression)
#define ASSIGN_OR_CO_RETURN(target, expression) \
  ROPEWALK_TRY_ASSIGN(co_return, ROPEWALK_JOIN(result_, __LINE__), target, expression)
