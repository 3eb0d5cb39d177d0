#include "common/access/signing.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <openssl/sha.h>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "common/check.h"

namespace ropewalk {
namespace {

// With the format's version.
constexpr char kTextPrefix[] = "rw1.";
constexpr size_t kDigestBytes = SHA256_DIGEST_LENGTH;

uint8_t* BytesOf(std::string& text) { return reinterpret_cast<uint8_t*>(text.data()); }

std::string Mac(absl::string_view secret, const std::string& type, absl::string_view body) {
  std::string input = absl::StrCat(type, "\n", body);
  std::string mac(kDigestBytes, '\0');
  ROPEWALK_CHECK(HMAC(EVP_sha256(), secret.data(), static_cast<int>(secret.size()), BytesOf(input),
                      input.size(), BytesOf(mac), nullptr) != nullptr);
  return mac;
}

}  // namespace

std::string NewSecret() {
  std::string secret(kDigestBytes, '\0');
  ROPEWALK_CHECK(RAND_bytes(BytesOf(secret), kDigestBytes) == 1);
  return secret;
}

std::string Sign(absl::string_view secret, const google::protobuf::MessageLite& message) {
  const std::string body = message.SerializeAsString();
  return body + Mac(secret, message.GetTypeName(), body);
}

bool Verify(absl::string_view secret, absl::string_view bytes,
            google::protobuf::MessageLite& message) {
  if (secret.empty() || bytes.size() < kDigestBytes) return false;
  const absl::string_view body = bytes.substr(0, bytes.size() - kDigestBytes);
  return CRYPTO_memcmp(Mac(secret, message.GetTypeName(), body).data(), bytes.data() + body.size(),
                       kDigestBytes) == 0 &&
         message.ParseFromArray(body.data(), static_cast<int>(body.size()));
}

std::string SignAsText(absl::string_view secret, const google::protobuf::MessageLite& message) {
  return kTextPrefix + absl::WebSafeBase64Escape(Sign(secret, message));
}

bool VerifyText(absl::string_view secret, absl::string_view text,
                google::protobuf::MessageLite& message) {
  std::string bytes;
  // Base64 has several spellings of its last letter, and only ours is taken.
  return absl::ConsumePrefix(&text, kTextPrefix) && absl::WebSafeBase64Unescape(text, &bytes) &&
         absl::WebSafeBase64Escape(bytes) == text && Verify(secret, bytes, message);
}

std::string Sha256(absl::string_view bytes) {
  std::string digest(kDigestBytes, '\0');
  SHA256(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size(), BytesOf(digest));
  return digest;
}

}  // namespace ropewalk
