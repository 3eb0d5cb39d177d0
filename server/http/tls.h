#pragma once
// The server's side of TLS, with OpenSSL.

#include <memory>

#include "absl/time/time.h"
#include "common/rpc/credentials.h"

struct ssl_ctx_st;
struct ssl_st;

namespace ropewalk::http {

// On a socket that does not block. One thread at a time uses it.
class TlsSession {
 public:
  // What one attempt came to.
  struct Step {
    enum Outcome : uint8_t { kDone, kWantsToRead, kWantsToWrite, kClosed };
    Outcome outcome = kDone;
    size_t bytes = 0;
  };

  explicit TlsSession(ssl_st* session);

  Step Handshake();
  Step Read(char* into, size_t most);
  // Until it is done, it must be tried again with the same bytes.
  Step Write(absl::string_view bytes);
  bool has_unread() const;
  void SayGoodbye();

 private:
  Step StepOf(int result, size_t bytes) const;

  const std::unique_ptr<ssl_st, void (*)(ssl_st*)> session_;
};

// Thread-safe.
class TlsServer {
 public:
  // Fails unless the key goes with the certificate.
  static absl::StatusOr<std::shared_ptr<const TlsServer>> Create(const rpc::Tls& tls);

  std::unique_ptr<TlsSession> Begin(int socket) const;
  absl::Time expiry() const { return expiry_; }

 private:
  TlsServer();

  const std::unique_ptr<ssl_ctx_st, void (*)(ssl_ctx_st*)> context_;
  absl::Time expiry_;
};

}  // namespace ropewalk::http
