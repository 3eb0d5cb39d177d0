#pragma once
// What a process shows, and whom it trusts, when it connects or listens.

#include <optional>
#include <string>

#include "absl/status/statusor.h"

namespace ropewalk::rpc {

// All as PEM.
struct Tls {
  std::string authority;    // Empty for the system's.
  std::string certificate;  // These two are empty for a client that has none.
  std::string key;
};

struct Credentials {
  std::optional<Tls> tls;
  std::string token;
};

inline constexpr char kAuthorityFile[] = "ca.crt";
inline constexpr char kCertificateFile[] = "node.crt";
inline constexpr char kKeyFile[] = "node.key";

// A machine's folder, as `ropewalkd certs` makes it.
absl::StatusOr<Tls> ReadTlsFolder(const std::string& folder);
// Any may be empty. A token is never sent without TLS.
absl::StatusOr<Credentials> ClientCredentials(const std::string& tls_folder,
                                              const std::string& authority_file, std::string token);
absl::StatusOr<std::string> ReadPemFile(const std::string& path);

}  // namespace ropewalk::rpc
