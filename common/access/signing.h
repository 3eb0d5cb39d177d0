// Messages that only a holder of the cluster's secret can make: HMAC-SHA256 over the message's type
// and bytes. They are not hidden, only safe from change.
#pragma once

#include <string>

#include "absl/strings/string_view.h"
#include "google/protobuf/message_lite.h"

namespace ropewalk {

// Returns 32 bytes from a cryptographic random source.
std::string NewSecret();

// Returns the encoded `message` followed by its signature.
std::string Sign(absl::string_view secret, const google::protobuf::MessageLite& message);

// Returns whether Sign made `bytes` with this secret from a message of this type, and if so decodes
// it into `message`. Always false for an empty secret.
bool Verify(absl::string_view secret, absl::string_view bytes,
            google::protobuf::MessageLite& message);

// As Sign and Verify, but with text that is safe in a header or a URL.
std::string SignAsText(absl::string_view secret, const google::protobuf::MessageLite& message);
bool VerifyText(absl::string_view secret, absl::string_view text,
                google::protobuf::MessageLite& message);

// Returns the 32-byte digest of `bytes`.
std::string Sha256(absl::string_view bytes);

}  // namespace ropewalk
