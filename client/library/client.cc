#include "client/library/client.h"

#include <utility>

#include "client/library/running_transfer.h"
#include "client/transfer/job_writer.h"
#include "client/transfer/paced_read.h"
#include "common/errors.h"
#include "common/rpc/public_methods.h"

namespace ropewalk {
namespace {

// Indexing reads the whole title in spare time.
constexpr absl::Duration kIndexingTimeout = absl::Hours(24);

absl::Status Pour(const absl::Cord& bytes, const Sink& sink) {
  for (const absl::string_view chunk : bytes.Chunks()) RETURN_IF_ERROR(sink(chunk));
  return absl::OkStatus();
}

class NativeClient final : public Client {
 public:
  NativeClient(std::unique_ptr<rpc::GrpcChannel> broker, const std::string& mediator)
      : broker_(std::move(broker)),
        mediator_(mediator.empty() ? *broker_ : directory_.To(mediator)),
        agent_(loop_, mediator_, directory_, {}) {}

  ~NativeClient() override {
    loop_.Stop();
    // A round trip behind the last job's Close, which closing the channel would cancel.
    rpc::CallAndWait(mediator_, rpc::mediator::kRenew, {}, absl::Seconds(1)).IgnoreError();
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
                        co_await agent_.Ask(rpc::mediator::kFind, named));
    v1::GetRequest request;
    request.set_offset(job.offset);
    if (job.length) request.set_length(*job.length);
    request.set_bits_per_second(job.bits_per_second);
    request.set_start_seconds(absl::ToDoubleSeconds(job.start));
    request.set_block_bytes(job.block_bytes);
    ASSIGN_OR_CO_RETURN(PacedRead read, co_await PacedRead::Open(agent_, found.record(), request));
    transfer.Admitted(read.job());
    for (;;) {
      ASSIGN_OR_CO_RETURN(const absl::Cord bytes, co_await read.Next());
      if (bytes.empty()) co_return absl::OkStatus();
      const std::function<absl::Status()> pour = [&] { return Pour(bytes, sink); };
      CO_RETURN_IF_ERROR(co_await transfer.CallUser(pour));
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
    transfer.Admitted(writer);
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
    const auto published = co_await agent_.Ask(rpc::mediator::kPublish, publish);
    CO_RETURN_IF_ERROR(published.status());
    v1::ReindexRequest reindex;
    reindex.set_name(job.title);
    const auto indexed =
        co_await Call(loop_, *broker_, rpc::titles::kReindex, reindex, kIndexingTimeout);
    co_return InContext("the title is stored, but was not indexed", indexed.status());
  }

  Loop loop_;
  const std::unique_ptr<rpc::GrpcChannel> broker_;
  rpc::Directory directory_;
  rpc::Channel& mediator_;
  DistributionAgent agent_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Client>> Client::Connect(const std::string& server) {
  std::unique_ptr<rpc::GrpcChannel> broker = rpc::GrpcChannel::To(server);
  ASSIGN_OR_RETURN(const v1::StatusResponse status,
                   rpc::CallAndWait(*broker, rpc::operations::kStatus, {}));
  return std::make_unique<NativeClient>(std::move(broker), status.mediator());
}

}  // namespace ropewalk
