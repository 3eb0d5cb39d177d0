#pragma once
// The members of an etcd cluster, called one after another until one answers. Thread-safe; calls
// block.

#include "common/rpc/grpc_channel.h"
#include "etcd/etcd.pb.h"

namespace ropewalk {

struct EtcdOptions {
  std::string addresses;  // With commas.
  std::optional<rpc::Tls> tls;
  std::string prefix = "/ropewalk/";
};

class Etcd {
 public:
  explicit Etcd(EtcdOptions options);

  const EtcdOptions& options() const { return options_; }

  // Each is one attempt. After rpc::IsOutage, a write may yet happen.
  absl::StatusOr<etcd::RangeResponse> Range(const std::string& from, const std::string& to,
                                            size_t limit);
  absl::StatusOr<etcd::TxnResponse> Txn(const etcd::TxnRequest& request);
  absl::StatusOr<etcd::LeaseResponse> Grant(absl::Duration life);
  absl::StatusOr<etcd::LeaseResponse> KeepAlive(int64_t lease);
  absl::Status Revoke(int64_t lease);

  // The first key after all that begin with `prefix`, which holds a byte below 0xff.
  static std::string EndOf(std::string prefix);

 private:
  template <typename Response, typename Request>
  absl::StatusOr<Response> Ask(const char* path, const Request& request, absl::Duration timeout);

  const EtcdOptions options_;
  const std::unique_ptr<rpc::GrpcChannel> channel_;
};

}  // namespace ropewalk
