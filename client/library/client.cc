#include "client/library/client.h"

#include <utility>

#include "client/library/brokered.h"
#include "client/library/running_transfer.h"
#include "client/transfer/job_writer.h"
#include "client/transfer/paced_read.h"
#include "common/errors.h"
#include "common/rpc/leader_channel.h"
#include "common/rpc/public_methods.h"

namespace ropewalk {
namespace {

// Indexing reads the whole title in spare time.
constexpr absl::Duration kIndexingTimeout = absl::Hours(24);

// A client that is its own distribution agent, and so moves payload to and from the storage agents.
class DirectClient final : public Client {
 public:
  // With no `mediators`, the broker is the mediator.
  DirectClient(std::unique_ptr<rpc::GrpcChannel> broker, const rpc::Credentials& credentials,
               const std::vector<std::string>& mediators)
      : broker_(std::move(broker)),
        directory_(credentials),
        leader_(directory_, mediators),
        agent_(loop_, mediators.empty() ? static_cast<rpc::Channel&>(*broker_) : leader_,
               directory_, {}) {}

  ~DirectClient() override {
    loop_.Stop();
    agent_.Leave();
  }

  std::unique_ptr<Transfer> StartRead(ReadJob job, Sink sink) override {
    auto transfer = std::make_unique<RunningTransfer>(loop_);
    transfer->Start(Read(*transfer, std::move(job), std::move(sink)));
    return transfer;
  }

  std::unique_ptr<Transfer> StartWrite(WriteJob job, Source source) override {
    auto transfer = std::make_unique<RunningTransfer>(loop_);
    transfer->Start(Write(*transfer, std::move(job), std::move(source)));
    return transfer;
  }

 private:
  Task<absl::Status> Read(RunningTransfer& transfer, ReadJob job, Sink sink) {
    v1::DescribeRequest named;
    named.set_name(job.title);
    ASSIGN_OR_CO_RETURN(const wire::FoundTitle found,
                        co_await agent_.mediator().Ask(rpc::mediator::kFind, named));
    const v1::GetRequest request = GetRequestFor(job);
    ASSIGN_OR_CO_RETURN(PacedRead read, co_await PacedRead::Open(agent_, found.record(), request));
    transfer.ReportAdmitted(read.seat());
    for (;;) {
      ASSIGN_OR_CO_RETURN(const absl::Cord bytes, co_await read.Next());
      if (bytes.empty()) co_return absl::OkStatus();
      const std::function<absl::Status()> deliver = [&] { return WriteToSink(bytes, sink); };
      CO_RETURN_IF_ERROR(co_await transfer.CallUser(deliver));
    }
  }

  Task<absl::Status> Write(RunningTransfer& transfer, WriteJob job, Source source) {
    ASSIGN_OR_CO_RETURN(const ByteRate rate, RateFromWire(job.bits_per_second));
    if (rate.is_zero() && job.start != absl::ZeroDuration()) {
      co_return absl::InvalidArgumentError("a start time needs a rate");
    }
    wire::OpenWriteRequest request = ObjectWrite(job.title, job.size_bytes, rate);
    request.set_name_must_be_free(!job.overwrite);
    request.mutable_job()->set_start_seconds(absl::ToDoubleSeconds(job.start));
    ASSIGN_OR_CO_RETURN(const auto writer, co_await JobWriter::Open(agent_, std::move(request)));
    transfer.ReportAdmitted(writer->seat());
    for (;;) {
      ASSIGN_OR_CO_RETURN(std::string bytes, co_await transfer.CallUser(source));
      if (bytes.empty()) break;
      CO_RETURN_IF_ERROR(co_await writer->Append(absl::Cord(std::move(bytes))));
    }
    CO_RETURN_IF_ERROR(co_await writer->Seal());

    wire::PublishRequest publish;
    publish.set_name(job.title);
    publish.set_overwrite(job.overwrite);
    publish.set_object_id(Raw(writer->layout().id));
    const auto published =
        co_await agent_.mediator().AskThroughOutage(rpc::mediator::kPublish, publish);
    CO_RETURN_IF_ERROR(published.status());
    v1::ReindexRequest reindex;
    reindex.set_name(job.title);
    const auto indexed =
        co_await Call(loop_, *broker_, rpc::titles::kReindex, reindex, kIndexingTimeout);
    co_return InContext("the title is stored, but was not indexed", indexed.status());
  }

  ThreadedLoop loop_;
  const std::unique_ptr<rpc::GrpcChannel> broker_;
  rpc::Directory directory_;
  rpc::LeaderChannel leader_;
  DistributionAgent agent_;
};

// Whether anything answers a health check at `address`, as even a standby mediator does.
bool Reaches(const std::string& address, const rpc::Credentials& credentials) {
  constexpr rpc::Method<wire::Done, wire::Done> kHealth{"/grpc.health.v1.Health/Check"};
  return rpc::CallAndWait(*rpc::GrpcChannel::To(address, credentials), kHealth, {},
                          absl::Seconds(1))
      .ok();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Client>> Client::Connect(const std::string& server) {
  return ConnectTo({server});
}

absl::StatusOr<std::unique_ptr<Client>> Client::ConnectTo(const Server& server) {
  ASSIGN_OR_RETURN(const rpc::Credentials credentials,
                   rpc::ClientCredentials("", server.ca_file, server.token));
  std::unique_ptr<rpc::GrpcChannel> broker = rpc::GrpcChannel::To(server.addresses, credentials);
  if (broker->addresses() > 1) broker->FindServing();
  ASSIGN_OR_RETURN(const v1::Identity identity,
                   rpc::CallAndWait(*broker, rpc::access::kWhoAmI, {}));
  const auto reaches = [&](const std::string& address) { return Reaches(address, credentials); };
  const bool direct =
      server.route == Server::Route::kDirect ||
      (server.route == Server::Route::kBest &&
       (identity.mediators().empty() || std::ranges::any_of(identity.mediators(), reaches)) &&
       std::ranges::all_of(identity.agents(), reaches));
  if (!direct) return NewBrokeredClient(std::move(broker));
  return std::make_unique<DirectClient>(
      std::move(broker), credentials,
      std::vector<std::string>(identity.mediators().begin(), identity.mediators().end()));
}

}  // namespace ropewalk
