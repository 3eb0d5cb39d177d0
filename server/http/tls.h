#pragma once
// The server's side of TLS, with OpenSSL.

#include <memory>

#include "absl/time/time.h"
#include "common/rpc/credentials.h"

struct ssl_ctx_st;
struct ssl_st;

namespace ropewalk::http {

// One connection's TLS, on a socket that does not block. No method waits: each returns what it came
// to, and is called again when the socket is ready. One thread at a time uses it.
class TlsSession {
 public:
  // The result of one attempt, and how many bytes it read or wrote.
  struct Step {
    enum Outcome : uint8_t { kDone, kWantsToRead, kWantsToWrite, kClosed };
    Outcome outcome = kDone;
    size_t bytes = 0;
  };

  // Takes ownership of `session`.
  explicit TlsSession(ssl_st* session);

  Step Handshake();
  Step Read(char* into, size_t most);
  // Until the outcome is kDone, it must be called again with the same bytes.
  Step Write(absl::string_view bytes);
  // Whether OpenSSL holds bytes that Read can give without the socket being ready.
  bool has_unread() const;
  // Sends the alert that closes the session, without waiting for the peer's.
  void SendCloseNotify();

 private:
  Step StepOf(int result, size_t bytes) const;

  const std::unique_ptr<ssl_st, void (*)(ssl_st*)> session_;
};

// A certificate and its key, from which sessions are made. Thread-safe.
class TlsServer {
 public:
  // Fails unless the key goes with the certificate.
  static absl::StatusOr<std::shared_ptr<const TlsServer>> Create(const rpc::Tls& tls);

  // Returns a session for an accepted socket, which stays the caller's.
  std::unique_ptr<TlsSession> Begin(int socket) const;
  // When the certificate stops being valid.
  absl::Time expiry() const { return expiry_; }

 private:
  TlsServer();

  const std::unique_ptr<ssl_ctx_st, void (*)(ssl_ctx_st*)> context_;
  absl::Time expiry_;
};

}  // namespace ropewalk::http
