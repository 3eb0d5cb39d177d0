#include "common/access/keyring.h"

#include "common/access/signing.h"
#include "common/rpc/channel.h"

namespace ropewalk {

void Keyring::Update(const wire::Keys& keys) {
  absl::MutexLock lock(&mutex_);
  secret_ = keys.secret();
  to_calendar_ = absl::UnixEpoch() + absl::Seconds(keys.unix_seconds()) - clock_.Now();
  revoked_ = {keys.revoked_tokens().begin(), keys.revoked_tokens().end()};
  if (keys.term() == 0) return;
  jobs_known_until_ = {keys.term(), keys.serial()};
  open_jobs_ = {keys.open_jobs().begin(), keys.open_jobs().end()};
}

bool Keyring::ready() const {
  absl::ReaderMutexLock lock(&mutex_);
  return !secret_.empty();
}

absl::Status Keyring::CheckIsReady() const {
  return secret_.empty()
             ? rpc::NotServed(
                   "this process cannot check credentials until a mediator has answered it")
             : absl::OkStatus();
}

absl::StatusOr<rpc::Caller> Keyring::CheckToken(absl::string_view secret) const {
  return Check(secret, "", "the token");
}

absl::StatusOr<rpc::Caller> Keyring::CheckGrant(absl::string_view grant,
                                                absl::string_view title) const {
  return Check(grant, Sha256(title), "the signed URL");
}

absl::StatusOr<rpc::Caller> Keyring::Check(absl::string_view text, const std::string& title_digest,
                                           const std::string& what) const {
  absl::ReaderMutexLock lock(&mutex_);
  RETURN_IF_ERROR(CheckIsReady());
  wire::Claims claims;
  if (!VerifyText(secret_, text, claims) || claims.title_digest() != title_digest)
    return absl::UnauthenticatedError(what + " was not given out by this cluster" +
                                      (title_digest.empty() ? "" : " for this title"));
  if (revoked_.contains(claims.token_id()))
    return absl::UnauthenticatedError(what + " has been revoked");
  if (claims.expires_unix_seconds() != 0 &&
      clock_.Now() + to_calendar_ >= absl::FromUnixSeconds(claims.expires_unix_seconds()))
    return absl::UnauthenticatedError(what + " has expired");
  return rpc::Caller{static_cast<rpc::AccessLevel>(claims.right()), claims.token_id(),
                     claims.token_name(), claims.expires_unix_seconds()};
}

absl::StatusOr<wire::Ticket> Keyring::CheckTicket(absl::string_view ticket) const {
  absl::ReaderMutexLock lock(&mutex_);
  RETURN_IF_ERROR(CheckIsReady());
  wire::Ticket terms;
  if (!Verify(secret_, ticket, terms))
    return absl::UnauthenticatedError("the request has no ticket from this cluster's mediator");
  if (terms.job_id() != 0 && std::pair(terms.term(), terms.serial()) <= jobs_known_until_ &&
      !open_jobs_.contains(terms.job_id()))
    return absl::UnauthenticatedError("the ticket's job has ended");
  return terms;
}

absl::StatusOr<std::string> Keyring::Grant(const rpc::Caller& caller, absl::string_view title,
                                           absl::Duration valid) const {
  absl::ReaderMutexLock lock(&mutex_);
  RETURN_IF_ERROR(CheckIsReady());
  wire::Claims claims;
  claims.set_token_id(caller.token_id);
  claims.set_right(v1::VIEWER);
  claims.set_title_digest(Sha256(title));
  const int64_t expires = absl::ToUnixSeconds(clock_.Now() + to_calendar_ + valid) + 1;
  claims.set_expires_unix_seconds(
      caller.expires_unix_seconds == 0 ? expires : std::min(expires, caller.expires_unix_seconds));
  return SignAsText(secret_, claims);
}

}  // namespace ropewalk
