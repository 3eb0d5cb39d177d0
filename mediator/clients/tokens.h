// The access tokens that have been given out. Thread-safe; changes may block on the catalog.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "absl/synchronization/mutex.h"
#include "common/clock.h"
#include "common/rpc/wire.h"
#include "mediator/catalog/record_table.h"
#include "ropewalk/internal/v1/catalog.pb.h"
#include "ropewalk/internal/v1/credentials.pb.h"
#include "ropewalk/v1/access.pb.h"

namespace ropewalk {

class Tokens {
 public:
  // `calendar` tells the date, and `secret` signs the tokens. The arguments outlive this.
  Tokens(const Clock& calendar, RecordTable<wire::TokenRecord>& saved, const std::string& secret)
      : calendar_(calendar), saved_(saved), secret_(secret) {}
  // Reads the saved tokens. Call it once, before all else.
  absl::Status Load();

  // Makes and saves a token. The result has the token's secret text, which is not kept and cannot
  // be had again. Fails with ALREADY_EXISTS if a token in force has the name.
  absl::StatusOr<v1::Token> CreateToken(const v1::CreateTokenRequest& request);
  // Lists the tokens in force, which are neither revoked nor expired, by name.
  absl::StatusOr<v1::ListTokensResponse> ListTokens(const v1::ListTokensRequest& request);
  // Revokes the token in force of that name, and returns it. The caller cancels its jobs.
  absl::StatusOr<v1::Token> RevokeToken(const v1::RevokeTokenRequest& request);

  // Returns the token, in force or not; an empty one if the id is unknown.
  v1::Token Find(uint64_t id) const;
  // Returns the secret, the date and the revoked tokens. The fields about jobs are left unset.
  wire::Keys Keys() const;

 private:
  std::optional<wire::TokenRecord> InForce(const std::string& name) const;
  absl::Status Save(const wire::TokenRecord& record);
  // Forgets an expired token, if there are as many tokens as there may be.
  absl::Status MakeRoom();

  const Clock& calendar_;
  RecordTable<wire::TokenRecord>& saved_;
  const std::string& secret_;
  absl::Mutex changing_mutex_;  // Held across a creation or revocation; taken before `mutex_`.
  mutable absl::Mutex mutex_;
  std::map<uint64_t, wire::TokenRecord> records_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
