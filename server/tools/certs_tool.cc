// `ropewalkd certs`: a cluster's own authority, and a certificate for each machine.
#include <arpa/inet.h>
#include <fcntl.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/check.h"
#include "common/descriptor.h"
#include "common/rpc/credentials.h"
#include "common/values.h"
#include "server/tools/tool.h"

namespace ropewalk {
namespace {

constexpr char kAuthorityKeyFile[] = "ca.key";
constexpr int kAuthorityDays = 3650;
// Apple's players refuse a certificate that lasts longer.
constexpr int kMachineDays = 820;

template <auto Free>
struct FreeWith {
  void operator()(auto* object) const { Free(object); }
};
using Bio = std::unique_ptr<BIO, FreeWith<BIO_free>>;

struct KeyAndCertificate {
  std::unique_ptr<EVP_PKEY, FreeWith<EVP_PKEY_free>> key;
  std::unique_ptr<X509, FreeWith<X509_free>> certificate;
};

// Makes a new key and a certificate for it. If `issuer` is null, the certificate is self-signed.
KeyAndCertificate Certify(const std::string& name, int days, const KeyAndCertificate* issuer,
                          const std::vector<std::pair<int, std::string>>& extensions) {
  KeyAndCertificate subject;
  subject.key.reset(EVP_EC_gen("P-256"));
  subject.certificate.reset(X509_new());
  X509* const made = subject.certificate.get();
  if (issuer == nullptr) issuer = &subject;
  X509_set_version(made, X509_VERSION_3);
  ASN1_INTEGER_set_uint64(X509_get_serialNumber(made), RandomId());
  // From yesterday, since clocks need not agree.
  X509_time_adj_ex(X509_getm_notBefore(made), -1, 0, nullptr);
  X509_time_adj_ex(X509_getm_notAfter(made), days, 0, nullptr);
  X509_NAME_add_entry_by_txt(X509_get_subject_name(made), "CN", MBSTRING_UTF8,
                             reinterpret_cast<const uint8_t*>(name.substr(0, 64).c_str()), -1, -1,
                             0);
  X509_set_issuer_name(made, X509_get_subject_name(issuer->certificate.get()));
  X509_set_pubkey(made, subject.key.get());
  X509V3_CTX context = {};
  X509V3_set_ctx(&context, issuer->certificate.get(), made, nullptr, nullptr, 0);
  for (const auto& [kind, value] : extensions) {
    const std::unique_ptr<X509_EXTENSION, FreeWith<X509_EXTENSION_free>> extension(
        X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str()));
    ROPEWALK_CHECK(extension != nullptr && X509_add_ext(made, extension.get(), -1) == 1);
  }
  ROPEWALK_CHECK(X509_sign(made, issuer->key.get(), EVP_sha256()) > 0);
  return subject;
}

// Writes the private key if `key` is true, and otherwise the certificate. Fails if `path` exists.
// Only its owner may read a key's file.
absl::Status WritePem(const std::string& path, const KeyAndCertificate& subject, bool key) {
  const Descriptor file(
      open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, key ? 0600 : 0644));
  const Bio out(BIO_new_fd(file.get(), BIO_NOCLOSE));
  const bool written =
      file.valid() && (key ? PEM_write_bio_PrivateKey(out.get(), subject.key.get(), nullptr,
                                                      nullptr, 0, nullptr, nullptr)
                           : PEM_write_bio_X509(out.get(), subject.certificate.get())) == 1;
  return written ? absl::OkStatus() : ErrnoStatus("cannot write " + Quoted(path));
}

absl::StatusOr<KeyAndCertificate> AuthorityIn(const std::filesystem::path& folder) {
  const std::string certificate = folder / rpc::kAuthorityFile;
  const std::string key = folder / kAuthorityKeyFile;
  if (!std::filesystem::exists(certificate)) {
    KeyAndCertificate made =
        Certify("Ropewalk authority " + HexId(RandomId()), kAuthorityDays, nullptr,
                {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                 {NID_key_usage, "critical,keyCertSign,cRLSign"},
                 {NID_subject_key_identifier, "hash"}});
    RETURN_IF_ERROR(WritePem(key, made, true));
    RETURN_IF_ERROR(WritePem(certificate, made, false));
    absl::PrintF("Made the authority %s. Keep %s off the servers.\n", Quoted(certificate),
                 Quoted(key));
    return made;
  }
  for (const std::string& path : {certificate, key})
    RETURN_IF_ERROR(rpc::ReadPemFile(path).status());
  KeyAndCertificate found;
  found.certificate.reset(PEM_read_bio_X509(Bio(BIO_new_file(certificate.c_str(), "r")).get(),
                                            nullptr, nullptr, nullptr));
  found.key.reset(PEM_read_bio_PrivateKey(Bio(BIO_new_file(key.c_str(), "r")).get(), nullptr,
                                          nullptr, nullptr));
  if (found.certificate == nullptr || found.key == nullptr ||
      X509_check_private_key(found.certificate.get(), found.key.get()) != 1)
    return absl::FailedPreconditionError(Quoted(key) + " is damaged, or does not go with " +
                                         Quoted(certificate));
  return found;
}

absl::StatusOr<std::string> AlternativeNames(const std::string& machine) {
  std::string names = "DNS:localhost,IP:127.0.0.1,IP:::1";
  for (const std::string& host : std::vector<std::string>(absl::StrSplit(machine, ','))) {
    in6_addr address = {};
    const bool numeric = inet_pton(AF_INET, host.c_str(), &address) == 1 ||
                         inet_pton(AF_INET6, host.c_str(), &address) == 1;
    const bool named = !host.empty() && absl::ascii_isalnum(host.front()) &&
                       std::ranges::all_of(host, [](char letter) {
                         return absl::ascii_isalnum(letter) || letter == '-' || letter == '.';
                       });
    if (!numeric && !named)
      return absl::InvalidArgumentError(Quoted(host) + " is not a host name or an IP address");
    names += (numeric ? ",IP:" : ",DNS:") + host;
  }
  return names;
}

absl::Status MakeFolder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  return error ? ErrnoStatus("cannot make " + Quoted(folder.string()), error.value())
               : absl::OkStatus();
}

absl::Status RunCerts(const ToolArguments& arguments) {
  const std::filesystem::path root = arguments.One("DIR");
  std::map<std::filesystem::path, std::string> machines;
  for (const std::string& machine : arguments.All("MACHINE")) {
    const std::filesystem::path folder = root / machine.substr(0, machine.find(','));
    ASSIGN_OR_RETURN(machines[folder], AlternativeNames(machine));
    if (std::filesystem::exists(folder))
      return absl::AlreadyExistsError(Quoted(folder.string()) +
                                      " exists; to renew it, move it away first");
  }
  if (machines.empty()) return absl::InvalidArgumentError("name the machines");
  RETURN_IF_ERROR(MakeFolder(root));
  ASSIGN_OR_RETURN(const KeyAndCertificate authority, AuthorityIn(root));
  for (const auto& [folder, names] : machines) {
    const KeyAndCertificate machine = Certify(folder.filename(), kMachineDays, &authority,
                                              {{NID_basic_constraints, "critical,CA:FALSE"},
                                               {NID_key_usage, "critical,digitalSignature"},
                                               {NID_ext_key_usage, "serverAuth,clientAuth"},
                                               {NID_authority_key_identifier, "keyid"},
                                               {NID_subject_alt_name, names}});
    RETURN_IF_ERROR(MakeFolder(folder));
    RETURN_IF_ERROR(WritePem(folder / rpc::kAuthorityFile, authority, false));
    RETURN_IF_ERROR(WritePem(folder / rpc::kCertificateFile, machine, false));
    RETURN_IF_ERROR(WritePem(folder / rpc::kKeyFile, machine, true));
    absl::PrintF("Made %s, good for %d days.\n", Quoted(folder.string()), kMachineDays);
  }
  return absl::OkStatus();
}

}  // namespace

Tool CertsTool() {
  return {"certs",
          "Make a cluster's certificates, or more of them",
          {{"DIR", "PATH",
            "Holds the authority, which is made if it is not there, and gets a folder for each "
            "machine"},
           {"MACHINE", "NAME[,NAME...]",
            "Every host name and IP address by which one machine is reached", true}},
          RunCerts};
}

}  // namespace ropewalk
