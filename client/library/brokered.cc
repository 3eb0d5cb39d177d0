#include "client/library/brokered.h"

#include <thread>

#include "client/roaming/roaming_call.h"
#include "common/cords.h"
#include "common/rpc/media_values.h"

namespace ropewalk {
namespace {

// A transfer through a broker. It runs `work` on a thread of its own.
class BrokeredTransfer final : public Transfer {
 public:
  using Work = std::function<absl::Status(RoamingCall&, absl::Notification& admitted)>;

  BrokeredTransfer(std::shared_ptr<rpc::GrpcChannel> brokers, Work work)
      : brokers_(std::move(brokers)), call_(*brokers_) {
    thread_ = std::thread([this, work = std::move(work)] {
      result_ = work(call_, answered_);
      refused_ = !answered_.HasBeenNotified();
      ended_.Notify();
      if (refused_) answered_.Notify();
    });
  }

  ~BrokeredTransfer() override {
    call_.Cancel();
    thread_.join();
  }

  absl::Status WaitForAdmission() override {
    answered_.WaitForNotification();
    return refused_ ? result_ : absl::OkStatus();
  }
  absl::Status Wait() override {
    ended_.WaitForNotification();
    return result_;
  }
  bool WaitFor(absl::Duration time) override { return ended_.WaitForNotificationWithTimeout(time); }
  void Cancel() override { call_.Cancel(); }

 private:
  const std::shared_ptr<rpc::GrpcChannel> brokers_;
  RoamingCall call_;
  absl::Status result_;  // Fixed once `ended_`.
  std::atomic<bool> refused_ = false;
  absl::Notification answered_;
  absl::Notification ended_;
  std::thread thread_;
};

// Returns a handler that gives each response's bytes to `sink`. The first response of a read means
// that it is admitted.
template <typename Response>
RoamingCall::ResponseHandler<Response> DeliverTo(const Sink& sink, absl::Notification& admitted) {
  return [&](const Response& /*response*/, const absl::Cord& data) {
    if (!admitted.HasBeenNotified()) admitted.Notify();
    return WriteToSink(data, sink);
  };
}

absl::Status PutThrough(RoamingCall& roaming, const WriteJob& job, const Source& source) {
  if (job.start != absl::ZeroDuration())
    return absl::InvalidArgumentError("a write through a broker has no start time");
  v1::PutRequest request;
  v1::PutHeader& header = *request.mutable_header();
  header.set_name(job.title);
  header.set_overwrite(job.overwrite);
  header.set_bits_per_second(job.bits_per_second);
  if (job.size_bytes) header.set_size_bytes(*job.size_bytes);
  const auto call = roaming.Open(rpc::titles::kPut.path);
  for (bool open = call->Write(rpc::Encode(request)); open;) {
    ASSIGN_OR_RETURN(std::string bytes, source());
    if (bytes.empty()) break;
    for (absl::Cord rest(std::move(bytes)); open && !rest.empty();)
      open = call->Write(rpc::Encode(v1::PutRequest(), TakeFront(rest, kMiB)));
  }
  request.set_end(true);
  if (call->Write(rpc::Encode(request))) call->CloseWrites();
  call->Read();
  return call->Finish();
}

class BrokeredClient final : public Client {
 public:
  explicit BrokeredClient(std::unique_ptr<rpc::GrpcChannel> brokers)
      : brokers_(std::move(brokers)) {}

  std::unique_ptr<Transfer> StartRead(ReadJob job, Sink sink) override {
    return std::make_unique<BrokeredTransfer>(
        brokers_, [job = std::move(job), sink = std::move(sink)](RoamingCall& call,
                                                                 absl::Notification& admitted) {
          return call.Get(GetRequestFor(job), DeliverTo<v1::GetResponse>(sink, admitted));
        });
  }

  std::unique_ptr<Transfer> StartWrite(WriteJob job, Source source) override {
    return std::make_unique<BrokeredTransfer>(
        brokers_, [job = std::move(job), source = std::move(source)](
                      RoamingCall& call, absl::Notification& /*admitted*/) {
          return PutThrough(call, job, source);
        });
  }

 private:
  const std::shared_ptr<rpc::GrpcChannel> brokers_;
};

}  // namespace

v1::GetRequest GetRequestFor(const ReadJob& job) {
  v1::GetRequest request;
  request.set_name(job.title);
  request.set_offset(job.offset);
  if (job.length) request.set_length(*job.length);
  request.set_bits_per_second(job.bits_per_second);
  request.set_start_seconds(absl::ToDoubleSeconds(job.start));
  request.set_block_bytes(job.block_bytes);
  return request;
}

absl::Status WriteToSink(const absl::Cord& bytes, const Sink& sink) {
  for (const absl::string_view chunk : bytes.Chunks()) RETURN_IF_ERROR(sink(chunk));
  return absl::OkStatus();
}

std::unique_ptr<Client> NewBrokeredClient(std::unique_ptr<rpc::GrpcChannel> brokers) {
  return std::make_unique<BrokeredClient>(std::move(brokers));
}

std::unique_ptr<Transfer> StartPlay(const Server& server, PlayJob job, Sink sink) {
  const absl::StatusOr<rpc::Credentials> credentials =
      rpc::ClientCredentials("", server.ca_file, server.token);
  return std::make_unique<BrokeredTransfer>(
      rpc::GrpcChannel::To(server.addresses, credentials.value_or(rpc::Credentials())),
      [checked = credentials.status(), job = std::move(job), sink = std::move(sink)](
          RoamingCall& call, absl::Notification& admitted) -> absl::Status {
        RETURN_IF_ERROR(checked);
        ASSIGN_OR_RETURN(const v1::Format format, ParseFormat(job.format));
        v1::Open open;
        open.set_name(job.title);
        open.set_from_seconds(absl::ToDoubleSeconds(job.from));
        if (job.to) open.set_to_seconds(absl::ToDoubleSeconds(*job.to));
        open.set_format(format);
        open.set_live(job.live);
        return call.Play(std::move(open), DeliverTo<v1::PlayResponse>(sink, admitted));
      });
}

}  // namespace ropewalk
