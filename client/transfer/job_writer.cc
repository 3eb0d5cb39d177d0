#include "client/transfer/job_writer.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"

namespace ropewalk {
namespace {

constexpr uint64_t kHorizonBlocks = 16;
// A flush waits its turn behind the streams.
constexpr absl::Duration kSyncTimeout = absl::Minutes(10);

}  // namespace

wire::OpenWriteRequest ObjectWrite(const std::string& title, std::optional<uint64_t> size_bytes,
                                   ByteRate rate) {
  wire::OpenWriteRequest request;
  if (size_bytes) request.set_size_bytes(*size_bytes);
  wire::ClientJob& job = *request.mutable_job();
  job.set_title(title);
  job.set_request_class(rate.is_zero() ? v1::W_NN : v1::W_DN);
  job.set_bytes_per_second(rate.bytes_per_second());
  return request;
}

Task<absl::StatusOr<std::shared_ptr<JobWriter>>> JobWriter::Open(DistributionAgent& agent,
                                                                 wire::OpenWriteRequest request) {
  ASSIGN_OR_CO_RETURN(const RequestClass request_class, FromWire(request.job().request_class()));
  ASSIGN_OR_CO_RETURN(const wire::OpenedJob opened, co_await agent.Open(request));
  ASSIGN_OR_CO_RETURN(ObjectLayout layout, FromWire(opened.object()));
  std::shared_ptr<JobWriter> writer(new JobWriter(agent, request_class, std::move(layout), opened));
  writer->rate_ = ByteRate::BytesPerSecond(request.job().bytes_per_second());
  if (request.has_size_bytes()) writer->size_bytes_ = request.size_bytes();
  writer->block_began_ = writer->plan_start_;
  Spawn(agent.loop(), Pump(writer));
  co_return Own(std::move(writer));
}

Task<absl::Status> JobWriter::Append(absl::Cord bytes) {
  if (size_bytes_ && appended_bytes() + bytes.size() > *size_bytes_) {
    End(absl::InvalidArgumentError(
        absl::StrFormat("more came than the %d bytes announced", *size_bytes_)));
  }
  CO_RETURN_IF_ERROR(status());
  unsent_.Append(std::move(bytes));
  if (unsent_.size() >= layout_.block_bytes) pump_.Notify();
  const auto is_full = [&] {
    return appended_bytes() - bytes_done_ > std::max(buffer_bytes_, layout_.block_bytes);
  };
  while (status().ok() && is_full()) co_await changed().Wait();
  co_return status();
}

Task<absl::Status> JobWriter::Seal() {
  CO_RETURN_IF_ERROR(status());
  if (size_bytes_ && appended_bytes() != *size_bytes_) {
    End(absl::InvalidArgumentError(
        absl::StrFormat("only %d of the %d bytes announced came", appended_bytes(), *size_bytes_)));
  }
  sealing_ = true;
  pump_.Notify();
  while (status().ok() && bytes_done_ < appended_bytes()) co_await changed().Wait();
  CO_RETURN_IF_ERROR(status());
  layout_.size_bytes = bytes_done_;
  CO_RETURN_IF_ERROR(co_await SyncDisks());

  wire::SealRequest request;
  request.set_job_id(Raw(id()));
  request.set_size_bytes(bytes_done_);
  const auto sealed = co_await agent_.Ask(rpc::mediator::kSeal, request);
  co_return status().ok() ? sealed.status() : status();
}

Task<absl::Status> JobWriter::SyncDisks() {
  std::vector<Pending<absl::StatusOr<absl::Cord>>> replies;
  for (size_t index = 0; index < layout_.disks.size() && layout_.BlocksOn(index) > 0; ++index) {
    wire::SyncRequest request;
    request.set_disk_id(Raw(layout_.disks[index]));
    request.set_object_id(Raw(layout_.id));
    request.set_blocks(layout_.BlocksOn(index));
    AgentOf(index).Call(rpc::agent::kSync.path, rpc::Encode(request), kSyncTimeout,
                        replies.emplace_back(agent_.loop()).callback());
  }
  for (auto& reply : replies) {
    const absl::StatusOr<absl::Cord> synced = co_await reply.Get();
    CO_RETURN_IF_ERROR(synced.status());
  }
  co_return absl::OkStatus();
}

Task<> JobWriter::Pump(std::shared_ptr<JobWriter> self) {
  while (self->status().ok()) {
    const uint64_t length = std::min<uint64_t>(self->unsent_.size(), self->layout_.block_bytes);
    if (length == self->layout_.block_bytes || (self->sealing_ && length > 0)) {
      co_await self->SendBlock(length);
    } else {
      co_await self->pump_.Wait();
    }
  }
}

Task<> JobWriter::SendBlock(uint64_t length) {
  if (reserved()) {
    block_began_ += rate_.TimeFor(length);
    while (status().ok() && Loop::Now() < block_began_) co_await pump_.Wait(block_began_);
    if (status().ok() && (plan_.empty() || HasMissedItsSlot(plan_.front()))) {
      co_await Replan(Horizon(length));
      block_began_ = Loop::Now();
    }
    if (!status().ok()) co_return;
  } else {
    // In spare time there is no plan to follow, and a block is its own strand.
    plan_.push_back({layout_.StripeAt(sent_), sent_, length});
  }
  absl::Cord block = unsent_.Subcord(0, length);
  unsent_.RemovePrefix(length);
  sent_ += length;
  SendNext(std::move(block),
           [this, length](const absl::Cord& /*nothing*/) { bytes_done_ += length; });
}

// The block that is ready now, and what follows it at the rate.
wire::Demand JobWriter::Horizon(uint64_t first_length) const {
  wire::Demand demand;
  wire::Span& ready = *demand.add_spans();
  ready.set_offset(sent_);
  ready.set_length(first_length);
  wire::Span& coming = *demand.add_spans();
  coming.set_offset(sent_ + first_length);
  coming.set_length(size_bytes_ ? *size_bytes_ - coming.offset()
                                : kHorizonBlocks * layout_.block_bytes);
  coming.set_to_seconds(absl::ToDoubleSeconds(rate_.TimeFor(coming.length())));
  return demand;
}

}  // namespace ropewalk
