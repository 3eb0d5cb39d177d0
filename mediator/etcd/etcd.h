#pragma once
// A client of an etcd cluster, whose nodes are called one after another until one answers.
// Thread-safe; calls block.

#include "common/rpc/grpc_channel.h"
#include "etcd/etcd.pb.h"

namespace ropewalk {

struct EtcdOptions {
  std::string addresses;  // Separated by commas.
  std::optional<rpc::Tls> tls;
  std::string prefix = "/ropewalk/";
};

class Etcd {
 public:
  explicit Etcd(EtcdOptions options);

  const EtcdOptions& options() const { return options_; }

  // Each of these five calls is one attempt. If a write fails with a status for which rpc::IsOutage
  // is true, it may yet take effect.

  // Reads the keys from `from` up to, but not including, `to`. A `limit` of zero is no limit.
  absl::StatusOr<etcd::RangeResponse> Range(const std::string& from, const std::string& to,
                                            size_t limit);
  // Runs a transaction. A condition that fails is no error: the response says so.
  absl::StatusOr<etcd::TxnResponse> Txn(const etcd::TxnRequest& request);
  // Makes a lease that lasts for `life` unless it is kept alive.
  absl::StatusOr<etcd::LeaseResponse> Grant(absl::Duration life);
  // Renews a lease, and returns the time that it has left.
  absl::StatusOr<etcd::LeaseResponse> KeepAlive(int64_t lease);
  // Ends a lease, which erases the keys that were put under it.
  absl::Status Revoke(int64_t lease);

  // Returns the first key after all that begin with `prefix`, which holds a byte below 0xff.
  static std::string EndOf(std::string prefix);

 private:
  template <typename Response, typename Request>
  absl::StatusOr<Response> Ask(const char* path, const Request& request, absl::Duration timeout);

  const EtcdOptions options_;
  const std::unique_ptr<rpc::GrpcChannel> channel_;
};

}  // namespace ropewalk
