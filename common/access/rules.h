#pragma once
// Who may call what.

#include <optional>

#include "common/access/keyring.h"

namespace ropewalk {

// The least standing for the RPC with this gRPC path. One with no rule is served to nobody.
std::optional<rpc::Standing> RequiredAccessLevel(absl::string_view path);

// PERMISSION_DENIED, or UNAUTHENTICATED for a caller that has shown nothing.
absl::Status CheckStanding(const rpc::Caller& caller, rpc::Standing least);

// A caller from the network. `keyring` is null on a server that asks for no credentials.
// `authorization` is the field of that name; a token in it counts rather than a certificate.
absl::StatusOr<rpc::Caller> Identify(const Keyring* keyring, bool certified,
                                     absl::string_view authorization);
absl::Status CheckMayCall(const rpc::Caller& caller, absl::string_view path);

}  // namespace ropewalk
