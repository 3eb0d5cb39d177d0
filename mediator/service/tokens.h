#pragma once
// The tokens that have been given out. Thread-safe; changes may block.

#include <map>

#include "mediator/catalog/catalog.h"
#include "ropewalk/internal/v1/credentials.pb.h"

namespace ropewalk {

class Tokens {
 public:
  // `catalog` outlives it.
  explicit Tokens(Catalog& catalog) : catalog_(catalog) {}
  // Once, before all else.
  absl::Status Load();

  absl::StatusOr<v1::Token> CreateToken(const v1::CreateTokenRequest& request);
  absl::StatusOr<v1::ListTokensResponse> ListTokens(const v1::ListTokensRequest& request);
  absl::StatusOr<v1::Token> RevokeToken(const v1::RevokeTokenRequest& request);

  // Empty if there is none.
  v1::Token Find(uint64_t id) const;
  // All but what concerns jobs.
  wire::Keys Keys() const;

 private:
  std::optional<wire::TokenRecord> InForce(const std::string& name) const;
  absl::Status Save(const wire::TokenRecord& record);
  absl::Status MakeRoom();

  Catalog& catalog_;
  absl::Mutex changing_mutex_;  // Taken first.
  mutable absl::Mutex mutex_;
  std::map<uint64_t, wire::TokenRecord> records_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
