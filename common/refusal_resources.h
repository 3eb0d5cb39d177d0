// The fixed names that v1::Refusal::resource gives to what is full. Clients compare them, so they
// are part of the public API.
#pragma once

#include "absl/strings/string_view.h"

namespace ropewalk {

// A broker's network link, buffer memory and processor, and its limits on sessions and connections.
inline constexpr char kLinkResource[] = "link";
inline constexpr char kMemoryResource[] = "memory";
inline constexpr char kProcessorResource[] = "processor";
inline constexpr char kSessionsResource[] = "sessions";
inline constexpr char kConnectionsResource[] = "connections";
// The limit on how often one client may make requests.
inline constexpr char kRequestsResource[] = "requests";

// Returns whether `resource` belongs to one broker, so that another may admit the same job.
inline bool IsBrokerResource(absl::string_view resource) {
  return resource == kLinkResource || resource == kMemoryResource ||
         resource == kProcessorResource || resource == kSessionsResource ||
         resource == kConnectionsResource;
}

}  // namespace ropewalk
