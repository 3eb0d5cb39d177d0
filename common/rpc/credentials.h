// What a process shows, and whom it trusts, when it connects or listens.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"

namespace ropewalk::rpc {

// The contents of a process's TLS files, as PEM text.
struct Tls {
  std::string authority;    // The certificate authority to trust; empty for the system's.
  std::string certificate;  // Empty, as is `key`, for a client that has no certificate.
  std::string key;
};

// What a client connects with.
struct Credentials {
  std::optional<Tls> tls;  // Absent for a connection without encryption.
  std::string token;       // Sent with every call, unless it is empty.
};

// The names of the files in a machine's TLS folder.
inline constexpr char kAuthorityFile[] = "ca.crt";
inline constexpr char kCertificateFile[] = "node.crt";
inline constexpr char kKeyFile[] = "node.key";

// Reads the three files in a machine's folder, as `ropewalkd certs` makes it.
absl::StatusOr<Tls> ReadTlsFolder(const std::string& folder);

// Returns the credentials for a client's options, any of which may be empty. Giving any of them
// turns TLS on, so a token is never sent without it. `authority_file` overrides the folder's
// authority.
absl::StatusOr<Credentials> ClientCredentials(const std::string& tls_folder,
                                              const std::string& authority_file, std::string token);

// Returns the file's text. Fails if it cannot be read or does not look like PEM.
absl::StatusOr<std::string> ReadPemFile(const std::string& path);

}  // namespace ropewalk::rpc
