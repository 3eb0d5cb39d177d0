#include "server/broker/indexing.h"

#include <future>
#include <utility>

#include "client/transfer/job_reader.h"
#include "client/transfer/job_writer.h"
#include "server/media/indexer.h"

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
      reader_->Seek(RangeRead("", {}, offset, size_ - offset, ByteRate()).job().demand());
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
        done(BuildIndex(broker.options().indexer_command, size, source));
      });
  co_return co_await built.Get();
}

// The job that is returned holds the index until it is published.
Task<absl::StatusOr<std::shared_ptr<JobWriter>>> Store(Broker& broker, const std::string& name,
                                                       const std::string& stored) {
  wire::OpenWriteRequest request = ObjectWrite(name, stored.size(), ByteRate());
  request.set_keep_together(true);
  ASSIGN_OR_CO_RETURN(auto writer, co_await JobWriter::Open(broker.agent(), std::move(request)));
  CO_RETURN_IF_ERROR(co_await writer->Append(absl::Cord(stored)));
  CO_RETURN_IF_ERROR(co_await writer->Seal());
  co_return writer;
}

}  // namespace

Task<absl::StatusOr<v1::Title>> IndexAndPublish(Broker& broker, wire::PublishRequest request,
                                                uint64_t size_bytes, std::string head,
                                                const HeldJob* writer) {
  wire::Indexing& indexing = *request.mutable_indexing();
  std::shared_ptr<JobWriter> index_writer;
  if (LooksLikeMedia(head)) {
    absl::StatusOr<BuiltIndex> built = co_await Build(broker, request, size_bytes, writer);
    if (absl::IsInvalidArgument(built.status())) {
      indexing.add_warnings(std::string(built.status().message()));
    } else {
      CO_RETURN_IF_ERROR(built.status());
      ASSIGN_OR_CO_RETURN(index_writer, co_await Store(broker, request.name(), built->stored));
      indexing.set_object_id(Raw(index_writer->layout().id));
      indexing.set_size_bytes(built->stored.size());
      *indexing.mutable_media() = built->info;
      *indexing.mutable_warnings() = {built->warnings.begin(), built->warnings.end()};
      const auto kept = co_await broker.indexes().Add(index_writer->layout().id,
                                                      std::move(built->stored), size_bytes);
      CO_RETURN_IF_ERROR(kept.status());
    }
  }
  if (writer != nullptr) CO_RETURN_IF_ERROR(writer->status());
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle published,
                      co_await broker.agent().Ask(rpc::mediator::kPublish, request));
  co_return published.title();
}

Task<absl::StatusOr<v1::Title>> Reindex(Broker& broker, std::string name) {
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await broker.Find(name));
  const wire::TitleRecord& title = found.record();
  const uint64_t sniffed = std::min<uint64_t>(title.size_bytes(), kSniffBytes);
  ASSIGN_OR_CO_RETURN(
      const auto reader,
      co_await JobReader::Open(
          broker.agent(), RangeRead(name, ObjectId{title.object_id()}, 0, sniffed, ByteRate())));
  ASSIGN_OR_CO_RETURN(std::string head, co_await reader->ReadAll());
  wire::PublishRequest request;
  request.set_name(name);
  request.set_overwrite(true);
  request.set_object_id(title.object_id());
  co_return co_await IndexAndPublish(broker, std::move(request), title.size_bytes(),
                                     std::move(head), nullptr);
}

}  // namespace ropewalk
