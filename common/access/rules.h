// Who may call what.
#pragma once

#include <optional>

#include "common/access/keyring.h"

namespace ropewalk {

// Returns the lowest access level that may call the RPC with this gRPC path, or nothing if no rule
// covers it.
std::optional<rpc::AccessLevel> RequiredAccessLevel(absl::string_view path);

// Fails unless the caller has at least the access level `least`: with UNAUTHENTICATED if it showed
// no credentials, and otherwise with PERMISSION_DENIED.
absl::Status CheckAccessLevel(const rpc::Caller& caller, rpc::AccessLevel least);

// Works out who a caller from the network is. `keyring` is null on a server that asks for no
// credentials, where every caller is a peer. `certified` means that the caller showed a certificate
// of the cluster. `authorization` is its Authorization header, or empty; a token there overrides
// the certificate, and a bad one is an error.
absl::StatusOr<rpc::Caller> IdentifyCaller(const Keyring* keyring, bool certified,
                                           absl::string_view authorization);

// Fails unless `caller` may call the RPC with this gRPC path. Nobody may call one that has no rule.
absl::Status CheckMayCall(const rpc::Caller& caller, absl::string_view path);

}  // namespace ropewalk
