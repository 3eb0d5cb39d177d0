#include "client/transfer/job_writer.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/transfer/parity.h"

namespace ropewalk {
namespace {

constexpr uint64_t kHorizonStripes = 16;
// A flush waits its turn behind the streams.
constexpr absl::Duration kSyncTimeout = absl::Minutes(10);
// A stripe stops waiting for a member that it can do without this long before its deadline.
constexpr absl::Duration kLastCall = absl::Milliseconds(20);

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
  ASSIGN_OR_CO_RETURN(auto parts, PartsOf(opened));
  std::shared_ptr<JobWriter> writer(
      new JobWriter(agent, request_class, std::move(parts), opened, request.job().title()));
  writer->rate_ = ByteRate::BytesPerSecond(request.job().bytes_per_second());
  if (request.has_size_bytes()) writer->size_bytes_ = request.size_bytes();
  // The mediator has seen to it that an object of known size fits beside what is held.
  writer->takes_held_space_ = request.has_size_bytes();
  writer->stripe_began_ = writer->plan_start_;
  writer->Review();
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
  if (unsent_.size() >= layout().stripe_bytes()) pump_.Notify();
  const auto is_full = [&] {
    return appended_bytes() - bytes_done_ > std::max(buffer_bytes_, layout().stripe_bytes());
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
  parts_.front().size_bytes = bytes_done_;
  co_await SyncDisks();
  CO_RETURN_IF_ERROR(status());

  wire::SealRequest request;
  request.set_job_id(Raw(id()));
  request.set_size_bytes(bytes_done_);
  for (const size_t column : layout().lacking) request.add_lacking_columns(column);
  *resumption_.mutable_seal() = request;
  const auto sealed = co_await agent_.mediator().AskThroughOutage(rpc::mediator::kSeal, request);
  co_return status().ok() ? sealed.status() : status();
}

Task<> JobWriter::SyncDisks() {
  for (size_t column = 0; column < layout().disks.size() && layout().BlocksOn(column) > 0;
       ++column) {
    if (layout().lacking.contains(column)) continue;
    wire::SyncRequest request;
    request.set_disk_id(Raw(layout().disks[column]));
    request.set_object_id(Raw(layout().id));
    request.set_blocks(layout().BlocksOn(column));
    request.set_ticket(TicketFor(column));
    syncing_.insert(column);
    CallAgent(column, rpc::agent::kSync.path, rpc::Encode(request), kSyncTimeout,
              [this, column](const absl::StatusOr<absl::Cord>& synced) {
                if (syncing_.erase(column) == 0) return;
                if (!synced.ok()) Lose(column, synced.status());
                changed().Notify();
              });
  }
  while (status().ok() && !syncing_.empty()) co_await changed().Wait();
}

void JobWriter::Lose(size_t column, const absl::Status& why) {
  // A disk that is full would have no room for the repair either.
  if (!CanDoWithout(column) || absl::IsResourceExhausted(why)) return Fail(why);
  parts_.front().lacking.insert(column);
  syncing_.erase(column);
  for (Scattering& stripe : scatterings_) {
    std::erase_if(stripe.awaited, [&](uint32_t member) {
      if (ColumnOf(stripe.visit, member) != column) return false;
      Recall(stripe.visit, member);
      return true;
    });
  }
  Settle();
  changed().Notify();
}

void JobWriter::Review() {
  // Once every disk has flushed, what becomes of them is for repair to see to.
  if (layout().size_bytes != 0 && bytes_done_ == layout().size_bytes && syncing_.empty() &&
      sealing_)
    return;
  for (size_t column = 0; column < layout().disks.size() && status().ok(); ++column) {
    if (layout().lacking.contains(column)) continue;
    const absl::Status patience = Patience(column);
    if (!patience.ok() || ((IsDown(column) || IsSlow(column)) && CanDoWithout(column)))
      Lose(column, patience);
  }
}

void JobWriter::Settle() {
  scatterings_.remove_if([&](const Scattering& stripe) {
    if (!stripe.awaited.empty()) return false;
    bytes_done_ += stripe.visit.length;
    Completed(stripe.visit);
    return true;
  });
}

void JobWriter::DropBuffers() {
  unsent_.Clear();
  scatterings_.clear();
  syncing_.clear();
}

Task<> JobWriter::Idle(absl::Time until) {
  for (const Scattering& stripe : scatterings_) {
    const absl::Time last_call = stripe.visit.deadline - kLastCall;
    const size_t column = ColumnOf(stripe.visit, *stripe.awaited.begin());
    if (SteadyClock().Now() < last_call) {
      until = std::min(until, last_call);
    } else if (stripe.awaited.size() <= layout().redundancy.parity && CanDoWithout(column)) {
      co_return Lose(column, absl::OkStatus());
    }
  }
  co_await pump_.Wait(until);
}

Task<> JobWriter::Pump(std::shared_ptr<JobWriter> self) {
  while (self->status().ok()) {
    const uint64_t length = std::min<uint64_t>(self->unsent_.size(), self->layout().stripe_bytes());
    if (length == self->layout().stripe_bytes() || (self->sealing_ && length > 0)) {
      co_await self->SendStripe(length);
    } else {
      co_await self->Idle(absl::InfiniteFuture());
    }
  }
}

Task<> JobWriter::SendStripe(uint64_t length) {
  if (reserved()) {
    stripe_began_ += rate_.TimeFor(length);
    while (status().ok() && SteadyClock().Now() < stripe_began_) co_await Idle(stripe_began_);
    if (status().ok() &&
        (plan_.empty() || plan_is_to_be_told_ || HasMissedItsSlot(plan_.front()))) {
      co_await Replan(Horizon(length));
      stripe_began_ = SteadyClock().Now();
    }
    if (!status().ok()) co_return;
  } else {
    // In spare time there is no plan to follow, and a block is its own strand.
    PlannedVisit& visit = plan_.emplace_back(PlannedVisit{sent_, length});
    for (uint32_t member = 0; member < layout().redundancy.members(); ++member)
      visit.strands.push_back({layout().BlockOf(layout().StripeAt(sent_), member)});
  }
  std::vector<absl::Cord> blocks = EncodeStripe(layout().redundancy, unsent_.Subcord(0, length));
  unsent_.RemovePrefix(length);
  sent_ += length;
  Scattering& stripe = scatterings_.emplace_back(Scattering{TakeNextVisit()});
  stripe.visit.length = length;  // The last of an object of unknown size is shorter than planned.
  for (uint32_t member = 0; member < blocks.size(); ++member) {
    const size_t column = ColumnOf(stripe.visit, member);
    if (layout().lacking.contains(column)) continue;
    stripe.awaited.insert(member);
    Send(stripe.visit, member, std::move(blocks[member]),
         [this, &stripe, member, column](const absl::StatusOr<absl::Cord>& written) {
           stripe.awaited.erase(member);
           written.ok() ? Settle() : Lose(column, written.status());
         });
  }
}

// The stripe that is ready now, and what follows it at the rate.
wire::Demand JobWriter::Horizon(uint64_t first_length) const {
  wire::Demand demand;
  wire::Span& ready = *demand.add_spans();
  ready.set_offset(sent_);
  ready.set_length(first_length);
  wire::Span& coming = *demand.add_spans();
  coming.set_offset(sent_ + first_length);
  coming.set_length(size_bytes_ ? *size_bytes_ - coming.offset()
                                : kHorizonStripes * layout().stripe_bytes());
  coming.set_to_seconds(absl::ToDoubleSeconds(rate_.TimeFor(coming.length())));
  return demand;
}

}  // namespace ropewalk
