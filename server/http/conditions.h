// Conditional and range requests, as in RFC 9110.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "ropewalk/v1/titles.pb.h"
#include "server/http/exchange.h"

namespace ropewalk::http {

std::string EtagField(const v1::Title& title);

// When it was stored says nothing of a recording that grows.
inline bool HasDate(const v1::Title& title) { return !title.growing(); }

// 304 or 412 if the request's conditions stop it. `title` is null if there is none.
std::optional<int> FailedCondition(const Exchange& request, const v1::Title* title);

struct Selection {
  int code = 200;  // Or 206, or 416.
  uint64_t offset = 0;
  uint64_t length = 0;
};

// A Range that is malformed, or names several ranges, selects the whole title.
Selection SelectRange(const Exchange& request, const v1::Title& title);

}  // namespace ropewalk::http
