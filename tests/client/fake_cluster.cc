#include "tests/client/fake_cluster.h"

#include <algorithm>
#include <cmath>

#include "tests/common/seeds.h"

namespace ropewalk {
namespace {

constexpr char kFakeAgentAddress[] = "agent";
constexpr uint64_t kFakeBufferStripes = 3;

template <typename Message>
Message Decoded(const absl::Cord& frame, absl::Cord* payload = nullptr) {
  Message message;
  EXPECT_OK(rpc::Decode(frame, message, payload));
  return message;
}

// When the byte at `position` of the demand is used.
double SecondsAt(const wire::Demand& demand, uint64_t position) {
  for (const wire::Span& span : demand.spans()) {
    if (position <= span.length() && span.length() > 0) {
      return std::lerp(span.from_seconds(), span.to_seconds(),
                       static_cast<double>(position) / static_cast<double>(span.length()));
    }
    position -= span.length();
  }
  return 0;
}

Task<bool> AwaitNotification(Signal& signal) {
  co_await signal.Wait();
  co_return true;
}

}  // namespace

template <typename Request, typename Response, typename Handler>
void FakeMediator::Serve(rpc::Method<Request, Response> method, std::vector<Request>* log,
                         Handler handler) {
  router_.AddUnary(method.path, [=, this](const rpc::Caller& /*caller*/, const absl::Cord& frame,
                                          const rpc::Reply& reply) {
    if (!outage.ok()) return reply(outage);
    const auto request = Decoded<Request>(frame);
    if (log != nullptr) log->push_back(request);
    if (errors.contains(method.path)) return reply(errors[method.path]);
    const Response response = handler(request);
    reply(rpc::Encode(response));
  });
}

FakeMediator::FakeMediator() {
  namespace methods = rpc::mediator;
  news.set_ready(true);
  const auto open = [this](const auto& request) { return Open(request.job()); };
  const auto done = [](const auto& /*request*/) { return wire::Done(); };
  Serve<wire::OpenReadRequest>(methods::kOpenRead, nullptr, open);
  Serve<wire::OpenWriteRequest>(methods::kOpenWrite, nullptr, open);
  Serve<wire::OpenRecordingRequest>(methods::kOpenRecording, nullptr, [this](const auto& request) {
    wire::OpenedJob opened = Open(request.job());
    *opened.mutable_booking()->mutable_terms() = request.terms();
    opened.set_booking_wait_seconds(30);
    return opened;
  });
  Serve(methods::kSeal, &seals, done);
  Serve(methods::kClose, &closes, done);
  Serve(methods::kRenew, &renewals, [this](const wire::RenewRequest& /*request*/) {
    wire::RenewResponse response = news;
    news.clear_cancelled_jobs();
    news.clear_unknown_jobs();
    news.clear_moved_jobs();
    news.clear_stopped_jobs();
    return response;
  });
  Serve(methods::kReplan, &replans, [this](const wire::ReplanRequest& request) {
    return PlanFor(request.demand(), request.first_sequence(),
                   request.has_start_seconds() ? request.start_seconds() : (writes_ ? 0 : 1));
  });
  Serve(methods::kFollow, &follows, [this](const wire::FollowRequest& /*request*/) {
    wire::FollowResponse response;
    *response.add_objects() = ToWire(object);
    for (size_t disk = 0; disk < object.disks.size(); ++disk)
      response.add_agents(kFakeAgentAddress);
    response.mutable_strands()->Add(moved_strands.begin(), moved_strands.end());
    response.set_charter("followed");
    return response;
  });
  Serve(methods::kResume, &resumes, [this](const wire::ResumeRequest& /*request*/) {
    wire::ResumeResponse response;
    if (resumes_jobs) {
      (*response.mutable_resumed_jobs())[kFakeJobId] = "resumed";
    } else {
      response.add_ended_jobs(kFakeJobId);
    }
    return response;
  });
}

wire::OpenedJob FakeMediator::Open(const wire::ClientJob& job) {
  writes_ = job.request_class() == v1::W_DN || job.request_class() == v1::W_NN;
  wire::OpenedJob opened;
  opened.set_job_id(kFakeJobId);
  *opened.mutable_object() = ToWire(object);
  for (size_t disk = 0; disk < object.disks.size(); ++disk) opened.add_agents(kFakeAgentAddress);
  *opened.mutable_plan() = PlanFor(job.demand(), 0, 1);
  *opened.mutable_set_aside() = news.set_aside();
  opened.add_tickets("ticket");
  opened.set_charter("opened");
  return opened;
}

v1::TransferPlan FakeMediator::PlanFor(const wire::Demand& demand, uint64_t sequence,
                                       double start) const {
  const uint64_t stripe = object.stripe_bytes();
  v1::TransferPlan plan;
  plan.set_start_seconds(start);
  plan.set_buffer_bytes(kFakeBufferStripes * stripe);
  v1::Braid& braid = *plan.add_braids();
  for (size_t disk = 0; disk < object.disks.size(); ++disk) braid.add_ropes();
  uint64_t position = 0;
  for (const wire::Span& span : demand.spans()) {
    const uint64_t span_end = span.offset() + span.length();
    for (uint64_t offset = span.offset(); offset < span_end;) {
      v1::Strand strand;
      strand.set_offset(offset);
      strand.set_length(std::min(span_end - offset, stripe - offset % stripe));
      const uint64_t end = position + strand.length();
      if (end > plan.buffer_bytes())
        strand.set_earliest_seconds(start + SecondsAt(demand, end - plan.buffer_bytes()));
      strand.set_deadline_seconds(
          start + (writes_ ? SecondsAt(demand, end) + 2 : SecondsAt(demand, position)));
      strand.set_slot_start_seconds(strand.deadline_seconds() - 0.5);
      strand.set_slot_end_seconds(strand.deadline_seconds() - 0.25);
      for (uint32_t member = 0; end > demand.held_bytes() && member < object.redundancy.members();
           ++member) {
        strand.set_sequence(sequence++);
        const size_t column = object.DiskIndexOf(object.BlockOf(object.StripeAt(offset), member));
        *braid.mutable_ropes(static_cast<int>(column))->add_strands() = strand;
      }
      offset += strand.length();
      position = end;
    }
  }
  return plan;
}

FakeDisks::FakeDisks(const Clock& clock) {
  for (const char* path :
       {rpc::agent::kRead.path, rpc::agent::kWrite.path, rpc::agent::kAppend.path}) {
    router_.AddUnary(path, [this, &clock](const rpc::Caller& /*caller*/, const absl::Cord& frame,
                                          rpc::Reply reply) {
      absl::Cord data;
      const auto strand = Decoded<wire::StrandRequest>(frame, &data);
      requests.push_back({strand, absl::ToDoubleSeconds(clock.Now() - absl::UnixEpoch())});
      Queued queued{strand, std::string(data), std::move(reply)};
      if (!hung_.contains(strand.disk_id())) return Answer(queued);
      queued_.push_back(std::move(queued));
    });
  }
  router_.AddUnary(
      rpc::agent::kSync.path,
      [this](const rpc::Caller& /*caller*/, const absl::Cord& frame, const rpc::Reply& reply) {
        const uint64_t disk = syncs.emplace_back(Decoded<wire::SyncRequest>(frame)).disk_id();
        faults.contains(disk) ? reply(faults[disk]) : reply(absl::Cord());
      });
  router_.AddUnary(
      rpc::agent::kWithdraw.path,
      [this](const rpc::Caller& /*caller*/, const absl::Cord& frame, const rpc::Reply& reply) {
        Withdraw(withdrawals.emplace_back(Decoded<wire::WithdrawRequest>(frame)));
        reply(absl::Cord());
      });
}

void FakeDisks::Recover(uint64_t disk) {
  hung_.erase(disk);
  std::erase_if(queued_, [&](const Queued& queued) {
    if (queued.strand.disk_id() == disk) Answer(queued);
    return queued.strand.disk_id() == disk;
  });
}

void FakeDisks::Answer(const Queued& queued) {
  const wire::StrandRequest& strand = queued.strand;
  if (faults.contains(strand.disk_id())) return queued.reply(faults[strand.disk_id()]);
  std::string& block = blocks[strand.block()];
  if (queued.data.empty()) {
    return queued.reply(rpc::Encode(wire::StrandResponse(),
                                    absl::Cord(block.substr(strand.offset(), strand.length()))));
  }
  EXPECT_EQ(strand.offset(), block.size()) << "block " << strand.block();
  block += queued.data;
  queued.reply(absl::Cord());
}

void FakeDisks::Withdraw(const wire::WithdrawRequest& request) {
  std::erase_if(queued_, [&](const Queued& queued) {
    const bool named = queued.strand.disk_id() == request.disk_id() &&
                       queued.strand.sequence() >= request.from_sequence() &&
                       queued.strand.sequence() < request.before_sequence();
    if (named) queued.reply(absl::CancelledError("withdrawn"));
    return named;
  });
}

FakeCluster::FakeCluster()
    : agent(loop, mediator.channel(), directory, {},
            {.missed = [this] { ++misses; },
             .replanned = [this] { ++replans_counted; },
             .reconstructed = [this] { ++reconstructions; }}) {
  directory.AddLocal(kFakeAgentAddress, disks.channel());
  UseLayout({1, 0});
  RunTo(0);
}

void FakeCluster::UseLayout(Redundancy redundancy) {
  mediator.object = {.id = ObjectId{99}, .block_bytes = kPieceBytes, .redundancy = redundancy};
  for (uint64_t disk = 1; disk <= redundancy.members(); ++disk)
    mediator.object.disks.push_back(DiskId{disk});
}

std::string FakeCluster::Noise(uint64_t length) {
  // The period is a prime, so no two blocks or sectors of a test's object are alike.
  static const std::string period = Dice(1).Bytes(10'007);
  std::string bytes;
  while (bytes.size() < length) bytes.append(period, 0, length - bytes.size());
  return bytes;
}

std::shared_ptr<std::optional<bool>> FakeCluster::WatchFor(Signal& signal) {
  auto notified = Start(AwaitNotification(signal));
  loop.RunFor(absl::ZeroDuration());
  return notified;
}

}  // namespace ropewalk
