// Tickets and tokens: nothing passes but what was signed, unchanged.

#include "common/access/signing.h"
#include "common/check.h"
#include "ropewalk/internal/v1/credentials.pb.h"
#include "tests/fuzz/target.h"

namespace ropewalk {

void Fuzz(const std::string& input) {
  internal::v1::Ticket ticket;
  ROPEWALK_CHECK(!Verify("secret", input, ticket) && !VerifyText("secret", input, ticket));
  if (input.empty() || !ticket.ParseFromString(input)) return;
  std::string bytes = Sign("secret", ticket);
  ROPEWALK_CHECK(Verify("secret", bytes, ticket));
  ROPEWALK_CHECK(VerifyText("secret", SignAsText("secret", ticket), ticket));
  bytes[static_cast<uint8_t>(input.back()) % bytes.size()] ^= 1;
  ROPEWALK_CHECK(!Verify("secret", bytes, ticket));
}

}  // namespace ropewalk
