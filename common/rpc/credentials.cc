#include "common/rpc/credentials.h"

#include <algorithm>
#include <fstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "common/check.h"
#include "common/errors.h"
#include "common/values.h"

namespace ropewalk::rpc {

absl::StatusOr<std::string> ReadPemFile(const std::string& path) {
  std::ifstream file(path);
  if (!file) return ErrnoStatus("cannot read " + Quoted(path));
  std::string text(kMiB, '\0');
  text.resize(file.read(text.data(), std::ssize(text)).gcount());
  if (absl::StrContains(text, "-----BEGIN ")) return text;
  return absl::InvalidArgumentError(Quoted(path) + " is not a PEM file");
}

absl::StatusOr<Tls> ReadTlsFolder(const std::string& folder) {
  Tls tls;
  ASSIGN_OR_RETURN(tls.authority, ReadPemFile(folder + "/" + kAuthorityFile));
  ASSIGN_OR_RETURN(tls.certificate, ReadPemFile(folder + "/" + kCertificateFile));
  ASSIGN_OR_RETURN(tls.key, ReadPemFile(folder + "/" + kKeyFile));
  return tls;
}

absl::StatusOr<Credentials> ClientCredentials(const std::string& tls_folder,
                                              const std::string& authority_file,
                                              std::string token) {
  absl::StripAsciiWhitespace(&token);
  if (!std::ranges::all_of(token, absl::ascii_isgraph))
    return absl::InvalidArgumentError("the token holds characters that no token has");
  Credentials credentials{.token = std::move(token)};
  if (!credentials.token.empty() || !authority_file.empty()) credentials.tls.emplace();
  if (!tls_folder.empty()) {
    ASSIGN_OR_RETURN(credentials.tls, ReadTlsFolder(tls_folder));
  }
  if (!authority_file.empty()) {
    ASSIGN_OR_RETURN(credentials.tls->authority, ReadPemFile(authority_file));
  }
  return credentials;
}

}  // namespace ropewalk::rpc
