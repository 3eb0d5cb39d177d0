#include "client/transfer/repairer.h"

#include <algorithm>
#include <memory>
#include <set>
#include <utility>
#include <vector>

#include "client/transfer/job_reader.h"
#include "client/transfer/parity.h"
#include "common/rpc/wire.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kReportPeriod = absl::Milliseconds(250);
constexpr absl::Duration kTargetTimeout = absl::Minutes(30);
// A restart loses at most this many blocks of work.
constexpr size_t kBlocksBetweenSyncs = 32;

// Carries out one repair task. If it is stuck on a disk that has hung, it may outlive the task that
// reports on it.
class ColumnRepair {
 public:
  ColumnRepair(DistributionAgent& agent, wire::RepairTask task)
      : agent_(agent), task_(std::move(task)) {
    report_.set_task_id(task_.id());
  }

  static Task<> Run(std::shared_ptr<ColumnRepair> self) {
    const absl::Status status = co_await self->RepairColumn();
    self->reader_.reset();
    self->report_.set_ended(true);
    if (!status.ok()) self->report_.set_error(status.ToString());
    self->ended_.Notify();
  }

  void Abandon() {
    abandoned_ = true;
    if (reader_ != nullptr) reader_->seat()->End(absl::CancelledError());
  }

  const wire::RepairRequest& report() const { return report_; }
  Signal& ended() { return ended_; }

 private:
  Task<absl::Status> RepairColumn() {
    ASSIGN_OR_CO_RETURN(layout_, FromWire(task_.object()));
    wire::ObjectOnDisk begin;
    begin.set_disk_id(task_.disk_id());
    begin.set_object_id(Raw(layout_.id));
    ASSIGN_OR_CO_RETURN(const auto held,
                        co_await Call(agent_.loop(), Target(), rpc::agent::kBeginMending, begin));
    // A recording that went on without a disk has left a short block there.
    std::set<uint64_t> sound;
    for (int i = 0; i < std::min(held.blocks_size(), held.lengths_size()); ++i) {
      const uint64_t stripe = held.blocks(i) / layout_.redundancy.members();
      if (stripe < layout_.stripe_count() &&
          held.lengths(i) >= layout_.BlockLengthFor(layout_.StripeLength(stripe)))
        sound.insert(held.blocks(i));
    }
    std::vector<uint64_t> wanted;
    for (uint64_t place = 0; place < layout_.BlocksOn(task_.column()); ++place) {
      const uint64_t block = layout_.BlockInColumn(task_.column(), place);
      if (!sound.contains(block)) wanted.push_back(block);
    }
    sound_blocks_ = sound.size();
    report_.set_blocks_done(layout_.BlocksOn(task_.column()) - wanted.size());
    for (absl::Span<const uint64_t> rest = wanted; !rest.empty();) {
      const absl::Span<const uint64_t> batch = rest.subspan(0, kBlocksBetweenSyncs);
      ASSIGN_OR_CO_RETURN(const size_t done, co_await Remake(batch));
      rest.remove_prefix(done);
      if (!rest.empty()) CO_RETURN_IF_ERROR(co_await Sync());
    }
    co_return co_await Sync();
  }

  // Makes `blocks` again and writes them to the target disk.
  // Returns how many it dealt with: all, or those up to the first that is lost.
  Task<absl::StatusOr<size_t>> Remake(absl::Span<const uint64_t> blocks) {
    const uint32_t members = layout_.redundancy.members();
    wire::OpenReadRequest request = RangeRead(task_.object().title(), layout_.id, 0, 0, ByteRate());
    for (const uint64_t block : blocks) {
      wire::Span& span = *request.mutable_job()->mutable_demand()->add_spans();
      span.set_offset(layout_.StripeStart(block / members));
      span.set_length(layout_.StripeLength(block / members));
    }
    ASSIGN_OR_CO_RETURN(reader_, co_await JobReader::Open(agent_, std::move(request)));
    for (size_t done = 0; done < blocks.size(); ++done) {
      const absl::StatusOr<absl::Cord> stripe = co_await ReadStripe(blocks[done] / members);
      if (absl::IsDataLoss(stripe.status())) {
        // The reader runs ahead, so only a stripe that fails by itself is known to be the lost one.
        if (blocks.size() > 1) co_return co_await Remake(blocks.subspan(done, 1), done);
        report_.set_lost_blocks(report_.lost_blocks() + 1);
        co_return 1;
      }
      CO_RETURN_IF_ERROR(stripe.status());
      absl::Cord block =
          (layout_.appended ? EncodeRows(layout_.redundancy, 0, *stripe)
                            : EncodeStripe(layout_.redundancy, *stripe))[blocks[done] % members];
      CO_RETURN_IF_ERROR(co_await Write(blocks[done], std::move(block)));
      ++sound_blocks_;
      report_.set_blocks_done(report_.blocks_done() + 1);
    }
    co_return blocks.size();
  }

  Task<absl::StatusOr<size_t>> Remake(absl::Span<const uint64_t> blocks, size_t done_before) {
    ASSIGN_OR_CO_RETURN(const size_t done, co_await Remake(blocks));
    co_return done_before + done;
  }

  Task<absl::StatusOr<absl::Cord>> ReadStripe(uint64_t stripe) {
    if (abandoned_) co_return absl::CancelledError();
    absl::Cord bytes;
    while (const uint64_t left = layout_.StripeLength(stripe) - bytes.size()) {
      ASSIGN_OR_CO_RETURN(absl::Cord more, co_await reader_->Read(left));
      bytes.Append(std::move(more));
    }
    co_return bytes;
  }

  Task<absl::Status> Write(uint64_t block, absl::Cord data) {
    wire::StrandRequest request;
    request.set_disk_id(task_.disk_id());
    request.set_object_id(Raw(layout_.id));
    request.set_block(block);
    request.set_request_class(v1::W_NN);
    request.set_replace(true);
    request.set_ticket(task_.ticket());
    Pending<absl::StatusOr<absl::Cord>> reply(agent_.loop());
    Target().Call(rpc::agent::kWrite.path, rpc::Encode(request, std::move(data)), kTargetTimeout,
                  reply.callback());
    const absl::StatusOr<absl::Cord> written = co_await reply.Get();
    co_return written.status();
  }

  Task<absl::Status> Sync() {
    wire::SyncRequest request;
    request.set_disk_id(task_.disk_id());
    request.set_object_id(Raw(layout_.id));
    request.set_blocks(sound_blocks_);
    request.set_ticket(task_.ticket());
    const auto synced =
        co_await Call(agent_.loop(), Target(), rpc::agent::kSync, request, kTargetTimeout);
    report_.set_in_trains(synced.ok() && synced->in_trains());
    co_return synced.status();
  }

  rpc::Channel& Target() { return agent_.AgentAt(task_.agent()); }

  DistributionAgent& agent_;
  const wire::RepairTask task_;
  ObjectLayout layout_;
  wire::RepairRequest report_;
  std::shared_ptr<JobReader> reader_;
  uint64_t sound_blocks_ = 0;  // How many of the object's blocks the target disk holds undamaged.
  bool abandoned_ = false;
  Signal ended_;
};

// Runs one task and reports its progress, until it ends or is no longer wanted.
Task<> RunAndReport(DistributionAgent& agent, wire::RepairTask task) {
  const auto repair = std::make_shared<ColumnRepair>(agent, std::move(task));
  Spawn(agent.loop(), ColumnRepair::Run(repair));
  for (;;) {
    if (!repair->report().ended())
      co_await repair->ended().Wait(agent.loop().Now() + kReportPeriod);
    const wire::RepairRequest report = repair->report();
    const auto answer = co_await agent.mediator().Ask(rpc::mediator::kRepair, report);
    if (report.ended() || !answer.ok() || answer->abandon() || agent.draining())
      co_return repair->Abandon();
  }
}

}  // namespace

Task<> RunRepairs(DistributionAgent& agent) {
  const wire::RepairRequest request_for_work;
  while (!agent.draining()) {
    const auto answer = co_await agent.mediator().Ask(rpc::mediator::kRepair, request_for_work);
    if (answer.ok() && answer->has_task()) {
      co_await RunAndReport(agent, answer->task());
    } else {
      co_await Sleep(kReportPeriod);
    }
  }
}

}  // namespace ropewalk
