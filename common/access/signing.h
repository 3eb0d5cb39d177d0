#pragma once
// Messages that only a holder of the cluster's secret can make: HMAC-SHA256 over the message's type
// and bytes. They are not hidden, only safe from change.

#include <string>

#include "absl/strings/string_view.h"
#include "google/protobuf/message_lite.h"

namespace ropewalk {

std::string NewSecret();
std::string Sign(absl::string_view secret, const google::protobuf::MessageLite& message);
// False unless `bytes` is a message of this type that Sign made with this secret.
bool Verify(absl::string_view secret, absl::string_view bytes,
            google::protobuf::MessageLite& message);

// The same as text, for a header or a URL.
std::string SignAsText(absl::string_view secret, const google::protobuf::MessageLite& message);
bool VerifyText(absl::string_view secret, absl::string_view text,
                google::protobuf::MessageLite& message);

std::string Sha256(absl::string_view bytes);

}  // namespace ropewalk
