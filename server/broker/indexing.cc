#include "server/broker/indexing.h"

#include <future>
#include <utility>

#include "client/transfer/job_reader.h"
#include "client/transfer/job_writer.h"
#include "common/values.h"
#include "server/media/index/sniff.h"
#include "server/sandbox/indexer/build_index.h"

namespace ropewalk {
namespace {

constexpr uint64_t kPortionBytes = 2 * kMiB;
// Skipping this far ahead costs less than a new plan.
constexpr uint64_t kLongestSkipBytes = 8 * kMiB;

// Reads an object from any offset, and is quick when each read follows the last.
class Cursor {
 public:
  Cursor(std::shared_ptr<JobReader> reader, uint64_t size)
      : reader_(std::move(reader)), size_(size) {}

  Task<absl::StatusOr<absl::Cord>> ReadAt(uint64_t offset) {
    if (offset >= size_) co_return absl::OutOfRangeError("the indexer read past the end");
    if (offset < position_ || offset > position_ + kLongestSkipBytes) {
      reader_->Seek(RangeRead("", {}, offset, size_ - offset, ByteRate()).job().demand(),
                    std::nullopt);
      position_ = offset;
    }
    for (;;) {
      const uint64_t skip = offset - position_;
      ASSIGN_OR_CO_RETURN(absl::Cord bytes,
                          co_await reader_->Read(skip > 0 ? skip : kPortionBytes));
      position_ += bytes.size();
      if (skip == 0) co_return bytes;
    }
  }

 private:
  const std::shared_ptr<JobReader> reader_;
  const uint64_t size_;
  uint64_t position_ = 0;
};

using ReadPromise = std::shared_ptr<std::promise<absl::StatusOr<absl::Cord>>>;

Task<> KeepPromise(Cursor& cursor, uint64_t offset, const HeldJob* writer, ReadPromise promise) {
  absl::StatusOr<absl::Cord> bytes = co_await cursor.ReadAt(offset);
  if (writer != nullptr && !writer->status().ok()) bytes = writer->status();
  promise->set_value(std::move(bytes));
}

// The indexer's thread blocks while the loop reads. A loop that stops breaks the promise.
TitleSource SourceOn(Loop& loop, Cursor& cursor, const HeldJob* writer) {
  return [&loop, &cursor, writer](uint64_t offset) -> absl::StatusOr<absl::Cord> {
    auto promise = std::make_shared<ReadPromise::element_type>();
    auto future = promise->get_future();
    loop.mailbox().Post([&loop, &cursor, writer, offset, promise = std::move(promise)] {
      Spawn(loop, KeepPromise(cursor, offset, writer, promise));
    });
    try {
      return future.get();
    } catch (const std::future_error&) {
      return absl::UnavailableError("the server is stopping");
    }
  };
}

Task<absl::StatusOr<BuiltIndex>> Build(Broker& broker, const wire::PublishRequest& title,
                                       uint64_t size, const HeldJob* writer) {
  ASSIGN_OR_CO_RETURN(
      auto reader,
      co_await JobReader::Open(broker.agent(), RangeRead(title.name(), ObjectId{title.object_id()},
                                                         0, size, ByteRate())));
  Cursor cursor(std::move(reader), size);
  Pending<absl::StatusOr<BuiltIndex>> built(broker.loop());
  broker.indexers().Post(
      [&broker, size, source = SourceOn(broker.loop(), cursor, writer), done = built.callback()] {
        done(BuildIndex(broker.options().child_command, size, source));
      });
  co_return co_await built.Get();
}

// An index that could not be made becomes a warning.
Task<absl::StatusOr<v1::Title>> PublishIndexed(Broker& broker, wire::PublishRequest request,
                                               absl::StatusOr<BuiltIndex> built,
                                               const HeldJob* writer) {
  std::shared_ptr<JobWriter> index_writer;
  if (absl::IsInvalidArgument(built.status())) {
    request.mutable_indexing()->add_warnings(std::string(built.status().message()));
  } else if (!built.ok()) {
    co_return built.status();
  } else if (built->index != nullptr) {
    ASSIGN_OR_CO_RETURN(index_writer, co_await StoreIndex(broker, request.name(), *std::move(built),
                                                          *request.mutable_indexing()));
  }
  if (writer != nullptr) CO_RETURN_IF_ERROR(writer->status());
  ASSIGN_OR_CO_RETURN(
      const wire::FoundTitle published,
      co_await broker.agent().mediator().AskThroughOutage(rpc::mediator::kPublish, request));
  co_return published.title();
}

wire::PublishRequest NewIndexFor(const std::string& name, ObjectId object) {
  wire::PublishRequest request;
  request.set_name(name);
  request.set_overwrite(true);
  request.set_object_id(Raw(object));
  return request;
}

// As it was indexed while it came, so that its times stay what editors have seen.
Task<absl::StatusOr<v1::Title>> ReindexRecording(Broker& broker, wire::TitleRecord title) {
  const ObjectId object{title.object_id()};
  ASSIGN_OR_CO_RETURN(
      const auto reader,
      co_await JobReader::Open(broker.agent(),
                               RangeRead(title.name(), object, 0, title.size_bytes(), ByteRate())));
  const LiveIndexer::Grown unheeded = [](const wire::IndexUpdate& /*update*/) {};
  ASSIGN_OR_CO_RETURN(const auto indexer,
                      LiveIndexer::Start(broker.loop(), broker.options().child_command,
                                         absl::ZeroDuration(), unheeded));
  while (!reader->finished() && !indexer->ended()) {
    ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await reader->Read(kPortionBytes));
    indexer->Feed(std::move(bytes));
    co_await indexer->AwaitRoom();
  }
  co_await indexer->Finish();
  co_return co_await PublishRecordingIndex(broker, title.name(), object, title.size_bytes(),
                                           *indexer);
}

}  // namespace

Task<absl::StatusOr<std::shared_ptr<JobWriter>>> StoreIndex(Broker& broker, std::string name,
                                                            BuiltIndex built,
                                                            wire::Indexing& indexing) {
  wire::OpenWriteRequest request = ObjectWrite(name, built.stored.size(), ByteRate());
  request.set_keep_together(true);
  ASSIGN_OR_CO_RETURN(auto writer, co_await JobWriter::Open(broker.agent(), std::move(request)));
  indexing.set_object_id(Raw(writer->layout().id));
  indexing.set_size_bytes(built.stored.size());
  *indexing.mutable_media() = built.index->info();
  indexing.mutable_warnings()->Add(built.warnings.begin(), built.warnings.end());
  CO_RETURN_IF_ERROR(co_await writer->Append(absl::Cord(std::move(built.stored))));
  CO_RETURN_IF_ERROR(co_await writer->Seal());
  broker.indexes().Add(name, writer->layout().id, std::move(built.index));
  co_return writer;
}

Task<absl::StatusOr<v1::Title>> IndexAndPublish(Broker& broker, wire::PublishRequest request,
                                                uint64_t size_bytes, std::string head,
                                                const HeldJob* writer) {
  absl::StatusOr<BuiltIndex> built = BuiltIndex();
  if (LooksLikeMedia(head)) built = co_await Build(broker, request, size_bytes, writer);
  co_return co_await PublishIndexed(broker, std::move(request), std::move(built), writer);
}

Task<absl::StatusOr<v1::Title>> PublishRecordingIndex(Broker& broker, std::string name,
                                                      ObjectId object, uint64_t size_bytes,
                                                      const LiveIndexer& indexer) {
  const std::function<absl::StatusOr<BuiltIndex>()> check =
      [index = indexer.index(), fault = std::string(indexer.fault().message()),
       size_bytes]() -> absl::StatusOr<BuiltIndex> {
    if (index->duration() == absl::ZeroDuration())
      return absl::InvalidArgumentError("the feed had no picture or sound that can be played");
    ASSIGN_OR_RETURN(BuiltIndex built,
                     CheckIndex(index->Store(size_bytes).SerializeAsString(), size_bytes));
    if (!fault.empty()) built.warnings.push_back("its end is stored but will not play: " + fault);
    return built;
  };
  absl::StatusOr<BuiltIndex> built = co_await broker.OffLoop(check);
  co_return co_await PublishIndexed(broker, NewIndexFor(name, object), std::move(built), nullptr);
}

Task<absl::StatusOr<v1::Title>> Reindex(Broker& broker, std::string name) {
  v1::DescribeRequest named;
  named.set_name(name);
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found,
                      co_await broker.agent().mediator().Ask(rpc::mediator::kFind, named));
  const wire::TitleRecord& title = found.record();
  if (found.title().growing() || !title.parts().empty())
    co_return absl::FailedPreconditionError(
        Quoted(name) + " is an edit or is still being recorded, and cannot be indexed anew");
  if (title.has_recording()) co_return co_await ReindexRecording(broker, title);
  const uint64_t sniffed = std::min<uint64_t>(title.size_bytes(), kSniffBytes);
  ASSIGN_OR_CO_RETURN(
      const auto reader,
      co_await JobReader::Open(
          broker.agent(), RangeRead(name, ObjectId{title.object_id()}, 0, sniffed, ByteRate())));
  ASSIGN_OR_CO_RETURN(std::string head, co_await reader->ReadAll());
  co_return co_await IndexAndPublish(broker, NewIndexFor(name, ObjectId{title.object_id()}),
                                     title.size_bytes(), std::move(head), nullptr);
}

}  // namespace ropewalk
