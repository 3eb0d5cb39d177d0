#include "common/rpc/grpc_bridge.h"

#include <grpc/support/log.h>

#include <atomic>
#include <cstdlib>
#include <string>
#include <vector>

#include "common/observe/log.h"
#include "ropewalk/v1/plan.pb.h"

namespace ropewalk::rpc {
namespace {

// Status messages travel in a header, and peers refuse headers past 8 KiB.
constexpr size_t kLongestMessage = 1500;

// A cord whose chunks gRPC is sending.
struct LentCord {
  absl::Cord cord;
  std::atomic<size_t> references{1};

  static void Release(void* lent) {
    auto* self = static_cast<LentCord*>(lent);
    if (--self->references == 0) delete self;
  }
};

}  // namespace

grpc::ByteBuffer ToByteBuffer(absl::Cord frame) {
  auto* lent = new LentCord{std::move(frame)};
  std::vector<grpc::Slice> slices;
  for (const absl::string_view chunk : lent->cord.Chunks()) {
    ++lent->references;
    slices.emplace_back(const_cast<char*>(chunk.data()), chunk.size(), &LentCord::Release, lent);
  }
  LentCord::Release(lent);
  return {slices.data(), slices.size()};
}

absl::Cord ToCord(const grpc::ByteBuffer& buffer) {
  constexpr size_t kWorthSharing = 512;  // A short slice holds its bytes inline, so they move.
  std::vector<grpc::Slice> slices;
  absl::Cord cord;
  if (!buffer.Dump(&slices).ok()) return cord;
  for (grpc::Slice& slice : slices) {
    const absl::string_view bytes(reinterpret_cast<const char*>(slice.begin()), slice.size());
    if (bytes.size() < kWorthSharing) {
      cord.Append(bytes);
    } else {
      cord.Append(absl::MakeCordFromExternal(bytes, [held = std::move(slice)] {}));
    }
  }
  return cord;
}

grpc::Status ToGrpcStatus(const absl::Status& status) {
  size_t length = std::min(status.message().size(), kLongestMessage);
  while (length < status.message().size() && length > 0 &&
         (status.message()[length] & 0xc0) == 0x80) {
    --length;  // Not in the middle of a character.
  }
  const std::string message(status.message().substr(0, length));
  v1::ErrorDetails details;
  details.set_code(static_cast<int>(status.code()));
  details.set_message(message);
  status.ForEachPayload([&](absl::string_view type, const absl::Cord& value) {
    google::protobuf::Any* detail = details.add_details();
    detail->set_type_url(std::string(type));
    detail->set_value(std::string(value));
  });
  return {static_cast<grpc::StatusCode>(status.code()), message,
          details.details().empty() ? "" : details.SerializeAsString()};
}

absl::Status FromGrpcStatus(const grpc::Status& status) {
  absl::Status ours(static_cast<absl::StatusCode>(status.error_code()), status.error_message());
  v1::ErrorDetails details;
  if (details.ParseFromString(status.error_details())) {
    for (const auto& detail : details.details()) {
      ours.SetPayload(detail.type_url(), absl::Cord(detail.value()));
    }
  }
  return ours;
}

void RouteGrpcLog(bool keep) {
  if (std::getenv("GRPC_VERBOSITY") != nullptr) return;
  if (keep) {
    gpr_set_log_function(
        [](gpr_log_func_args* line) { LogWarning(std::string("gRPC: ") + line->message); });
  } else {
    gpr_set_log_function([](gpr_log_func_args*) {});
  }
}

}  // namespace ropewalk::rpc
