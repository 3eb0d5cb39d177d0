#include "mediator/clients/tokens.h"

#include "absl/strings/str_cat.h"
#include "common/access/signing.h"
#include "common/errors.h"
#include "common/observe/log.h"
#include "common/values.h"

namespace ropewalk {
namespace {

// Revoked ones count until they expire, because every process must be told of them.
constexpr size_t kMostTokens = 10'000;
constexpr size_t kLongestTokenName = 100;

bool HasExpired(const v1::Token& token, absl::Time now) {
  return token.has_expires_unix_seconds() &&
         absl::ToUnixSeconds(now) >= token.expires_unix_seconds();
}

bool IsInForce(const wire::TokenRecord& record, absl::Time now) {
  return !record.revoked() && !HasExpired(record.token(), now);
}

}  // namespace

absl::Status Tokens::Load() {
  ASSIGN_OR_RETURN(const std::vector<wire::TokenRecord> records, saved_.List());
  absl::MutexLock lock(&mutex_);
  for (const wire::TokenRecord& record : records) records_[record.token().id()] = record;
  return absl::OkStatus();
}

absl::StatusOr<v1::Token> Tokens::CreateToken(const v1::CreateTokenRequest& request) {
  if (!CheckTitleName(request.name()).ok() || request.name().size() > kLongestTokenName)
    return absl::InvalidArgumentError(
        "a token needs a name of at most 100 bytes, without control characters");
  if (request.right() < v1::VIEWER || request.right() > v1::OPERATOR)
    return absl::InvalidArgumentError("a token's right is viewer, editor or operator");
  RETURN_IF_ERROR(RateFromWire(request.bits_per_second()).status());
  ASSIGN_OR_RETURN(const absl::Duration valid,
                   SecondsFromWire(request.valid_seconds(), "a token's life"));

  absl::MutexLock changing(&changing_mutex_);
  if (InForce(request.name()))
    return absl::AlreadyExistsError("there is already a token called " + Quoted(request.name()));
  RETURN_IF_ERROR(MakeRoom());
  wire::TokenRecord record;
  v1::Token& token = *record.mutable_token();
  token.set_id(RandomId());
  token.set_name(request.name());
  token.set_right(request.right());
  token.set_bits_per_second(request.bits_per_second());
  token.set_created_unix_seconds(absl::ToUnixSeconds(calendar_.Now()));
  if (valid > absl::ZeroDuration())
    token.set_expires_unix_seconds(absl::ToUnixSeconds(calendar_.Now() + valid) + 1);
  RETURN_IF_ERROR(Save(record));
  LogInfo(absl::StrCat("the token ", Quoted(token.name()), " is made, for ",
                       v1::Right_Name(token.right())));

  wire::Claims claims;
  claims.set_token_id(token.id());
  claims.set_token_name(token.name());
  claims.set_right(token.right());
  claims.set_expires_unix_seconds(token.expires_unix_seconds());
  token.set_secret(SignAsText(secret_, claims));
  return token;
}

absl::StatusOr<v1::ListTokensResponse> Tokens::ListTokens(
    const v1::ListTokensRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  v1::ListTokensResponse response;
  for (const auto& [id, record] : records_) {
    if (IsInForce(record, calendar_.Now())) *response.add_tokens() = record.token();
  }
  std::sort(response.mutable_tokens()->begin(), response.mutable_tokens()->end(),
            [](const v1::Token& a, const v1::Token& b) { return a.name() < b.name(); });
  return response;
}

absl::StatusOr<v1::Token> Tokens::RevokeToken(const v1::RevokeTokenRequest& request) {
  absl::MutexLock changing(&changing_mutex_);
  std::optional<wire::TokenRecord> record = InForce(request.name());
  if (!record) return absl::NotFoundError("no token in force is called " + Quoted(request.name()));
  record->set_revoked(true);
  RETURN_IF_ERROR(Save(*record));
  LogInfo(absl::StrCat("the token ", Quoted(request.name()), " is revoked"));
  return record->token();
}

v1::Token Tokens::Find(uint64_t id) const {
  absl::MutexLock lock(&mutex_);
  const auto record = records_.find(id);
  return record == records_.end() ? v1::Token() : record->second.token();
}

wire::Keys Tokens::Keys() const {
  wire::Keys keys;
  keys.set_secret(secret_);
  keys.set_unix_seconds(absl::ToDoubleSeconds(calendar_.Now() - absl::UnixEpoch()));
  absl::MutexLock lock(&mutex_);
  for (const auto& [id, record] : records_) {
    if (record.revoked()) keys.add_revoked_tokens(id);
  }
  return keys;
}

std::optional<wire::TokenRecord> Tokens::InForce(const std::string& name) const {
  absl::MutexLock lock(&mutex_);
  for (const auto& [id, record] : records_) {
    if (record.token().name() == name && IsInForce(record, calendar_.Now())) return record;
  }
  return std::nullopt;
}

absl::Status Tokens::Save(const wire::TokenRecord& record) {
  RETURN_IF_ERROR(saved_.Save(record.token().id(), record));
  absl::MutexLock lock(&mutex_);
  records_[record.token().id()] = record;
  return absl::OkStatus();
}

absl::Status Tokens::MakeRoom() {
  absl::ReleasableMutexLock lock(&mutex_);
  if (records_.size() < kMostTokens) return absl::OkStatus();
  const auto expired = std::ranges::find_if(records_, [now = calendar_.Now()](const auto& entry) {
    return HasExpired(entry.second.token(), now);
  });
  if (expired == records_.end())
    return absl::ResourceExhaustedError(
        absl::StrCat("there are ", kMostTokens, " tokens that have not expired"));
  const uint64_t id = records_.extract(expired).key();
  lock.Release();
  return saved_.Erase(id);
}

}  // namespace ropewalk
