#include "server/http/tls.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include "common/check.h"

namespace ropewalk::http {
namespace {

std::unique_ptr<BIO, int (*)(BIO*)> ReaderOf(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free};
}

// Otherwise OpenSSL would ask on the terminal.
int NoPassword(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return -1; }

}  // namespace

TlsSession::TlsSession(ssl_st* session) : session_(session, SSL_free) {}

TlsSession::Step TlsSession::StepOf(int result, size_t bytes) const {
  const int error = SSL_get_error(session_.get(), result);
  ERR_clear_error();
  if (error == SSL_ERROR_NONE) return {Step::kDone, bytes};
  return {error == SSL_ERROR_WANT_READ    ? Step::kWantsToRead
          : error == SSL_ERROR_WANT_WRITE ? Step::kWantsToWrite
                                          : Step::kClosed};
}

TlsSession::Step TlsSession::Handshake() { return StepOf(SSL_accept(session_.get()), 0); }

TlsSession::Step TlsSession::Read(char* into, size_t most) {
  size_t bytes = 0;
  const int result = SSL_read_ex(session_.get(), into, most, &bytes);
  return StepOf(result, bytes);
}

TlsSession::Step TlsSession::Write(absl::string_view bytes) {
  size_t written = 0;
  const int result = SSL_write_ex(session_.get(), bytes.data(), bytes.size(), &written);
  return StepOf(result, written);
}

bool TlsSession::has_unread() const { return SSL_pending(session_.get()) > 0; }

void TlsSession::SendCloseNotify() {
  SSL_shutdown(session_.get());
  ERR_clear_error();
}

TlsServer::TlsServer() : context_(SSL_CTX_new(TLS_server_method()), SSL_CTX_free) {
  ROPEWALK_CHECK(context_ != nullptr);
  SSL_CTX_set_min_proto_version(context_.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context_.get(), SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context_.get(), SSL_MODE_RELEASE_BUFFERS);
}

absl::StatusOr<std::shared_ptr<const TlsServer>> TlsServer::Create(const rpc::Tls& tls) {
  std::shared_ptr<TlsServer> server(new TlsServer());
  SSL_CTX* const context = server->context_.get();
  const auto chain = ReaderOf(tls.certificate);
  const std::unique_ptr<X509, void (*)(X509*)> own(
      PEM_read_bio_X509(chain.get(), nullptr, NoPassword, nullptr), X509_free);
  const std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key(
      PEM_read_bio_PrivateKey(ReaderOf(tls.key).get(), nullptr, NoPassword, nullptr),
      EVP_PKEY_free);
  std::tm expiry = {};
  const bool usable = own != nullptr && key != nullptr &&
                      SSL_CTX_use_cert_and_key(context, own.get(), key.get(), nullptr, 1) == 1 &&
                      ASN1_TIME_to_tm(X509_get0_notAfter(own.get()), &expiry) == 1;
  while (X509* issuer =
             usable ? PEM_read_bio_X509(chain.get(), nullptr, NoPassword, nullptr) : nullptr)
    SSL_CTX_add0_chain_cert(context, issuer);
  ERR_clear_error();
  if (!usable)
    return absl::InvalidArgumentError(
        "the certificate or its key is damaged or needs a password, or they do not go together");
  server->expiry_ = absl::FromTM(expiry, absl::UTCTimeZone());
  return server;
}

std::unique_ptr<TlsSession> TlsServer::Begin(int socket) const {
  SSL* const session = SSL_new(context_.get());
  ROPEWALK_CHECK(session != nullptr && SSL_set_fd(session, socket) == 1);
  return std::make_unique<TlsSession>(session);
}

}  // namespace ropewalk::http
