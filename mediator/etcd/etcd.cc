#include "mediator/etcd/etcd.h"

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "common/errors.h"

namespace ropewalk {
namespace {

// An etcd node that is cut off does not answer, and the next must be tried well within a lease.
constexpr absl::Duration kQuickTimeout = absl::Milliseconds(700);
constexpr absl::Duration kBulkTimeout = absl::Seconds(2);

}  // namespace

Etcd::Etcd(EtcdOptions options)
    : options_(std::move(options)),
      channel_(rpc::GrpcChannel::To(options_.addresses, {options_.tls})) {}

template <typename Response, typename Request>
absl::StatusOr<Response> Etcd::Ask(const char* path, const Request& request,
                                   absl::Duration timeout) {
  absl::StatusOr<Response> response =
      rpc::CallAndWait(*channel_, rpc::Method<Request, Response>{path}, request, timeout);
  if (response.ok()) return response;
  const absl::string_view message = response.status().message();
  if (absl::StrContains(message, "space exceeded"))
    return absl::ResourceExhaustedError(
        "etcd is full: compact and defragment it, then disarm its alarm");
  // While it elects a leader, etcd drops proposals with no code of their own.
  const bool passing = rpc::IsOutage(response.status()) || absl::IsUnknown(response.status()) ||
                       absl::StrContains(message, "too many requests") ||
                       absl::IsCancelled(response.status()) || absl::IsInternal(response.status());
  return absl::Status(passing ? absl::StatusCode::kUnavailable : response.status().code(),
                      "etcd: " + absl::StrReplaceAll(message, {{"is ropewalkd", "is etcd"},
                                                               {"with --ca", "with --etcd-tls"}}));
}

absl::StatusOr<etcd::RangeResponse> Etcd::Range(const std::string& from, const std::string& to,
                                                size_t limit) {
  etcd::RangeRequest request;
  request.set_key(from);
  request.set_range_end(to);
  request.set_limit(static_cast<int64_t>(limit));
  return Ask<etcd::RangeResponse>("/etcdserverpb.KV/Range", request,
                                  limit > 1 ? kBulkTimeout : kQuickTimeout);
}

absl::StatusOr<etcd::TxnResponse> Etcd::Txn(const etcd::TxnRequest& request) {
  return Ask<etcd::TxnResponse>("/etcdserverpb.KV/Txn", request, kBulkTimeout);
}

absl::StatusOr<etcd::LeaseResponse> Etcd::Grant(absl::Duration life) {
  etcd::LeaseGrantRequest request;
  request.set_ttl_seconds(absl::ToInt64Seconds(life));
  return Ask<etcd::LeaseResponse>("/etcdserverpb.Lease/LeaseGrant", request, kQuickTimeout);
}

// A stream of one message each way is a unary call on the wire.
absl::StatusOr<etcd::LeaseResponse> Etcd::KeepAlive(int64_t lease) {
  etcd::LeaseRequest request;
  request.set_id(lease);
  return Ask<etcd::LeaseResponse>("/etcdserverpb.Lease/LeaseKeepAlive", request, kQuickTimeout);
}

absl::Status Etcd::Revoke(int64_t lease) {
  etcd::LeaseRequest request;
  request.set_id(lease);
  const absl::Status status =
      Ask<etcd::LeaseResponse>("/etcdserverpb.Lease/LeaseRevoke", request, kQuickTimeout).status();
  return absl::IsNotFound(status) ? absl::OkStatus() : status;
}

std::string Etcd::EndOf(std::string prefix) {
  while (prefix.back() == '\xff') prefix.pop_back();
  ++prefix.back();
  return prefix;
}

}  // namespace ropewalk
