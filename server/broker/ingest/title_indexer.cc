#include "server/broker/ingest/title_indexer.h"

#include <algorithm>
#include <functional>
#include <future>
#include <utility>

#include "common/async/off_loop.h"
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

Task<> KeepPromise(Cursor& cursor, uint64_t offset, const Seat* upload, ReadPromise promise) {
  absl::StatusOr<absl::Cord> bytes = co_await cursor.ReadAt(offset);
  if (upload != nullptr && !upload->status().ok()) bytes = upload->status();
  promise->set_value(std::move(bytes));
}

// Returns a source for another thread, which blocks while the loop reads. A loop that stops breaks
// the promise.
TitleSource SourceOn(Loop& loop, Cursor& cursor, const Seat* upload) {
  return [&loop, &cursor, upload](uint64_t offset) -> absl::StatusOr<absl::Cord> {
    auto promise = std::make_shared<ReadPromise::element_type>();
    auto future = promise->get_future();
    loop.mailbox().Post([&loop, &cursor, upload, offset, promise = std::move(promise)] {
      Spawn(loop, KeepPromise(cursor, offset, upload, promise));
    });
    try {
      return future.get();
    } catch (const std::future_error&) {
      return absl::UnavailableError("the server is stopping");
    }
  };
}

wire::PublishRequest NewIndexFor(const std::string& name, ObjectId object) {
  wire::PublishRequest request;
  request.set_name(name);
  request.set_overwrite(true);
  request.set_object_id(Raw(object));
  return request;
}

}  // namespace

Task<absl::StatusOr<std::shared_ptr<JobReader>>> TitleIndexer::ReadFirst(uint64_t bytes,
                                                                         const std::string& name,
                                                                         ObjectId object) {
  return JobReader::Open(agent_, RangeRead(name, object, 0, bytes, ByteRate()));
}

Task<absl::StatusOr<BuiltIndex>> TitleIndexer::Build(const wire::PublishRequest& title,
                                                     uint64_t size, const Seat* upload) {
  ASSIGN_OR_CO_RETURN(auto reader,
                      co_await ReadFirst(size, title.name(), ObjectId{title.object_id()}));
  Cursor cursor(std::move(reader), size);
  const std::function<absl::StatusOr<BuiltIndex>()> build =
      [command = children_.command(), size, source = SourceOn(agent_.loop(), cursor, upload)] {
        return BuildIndex(command, size, source);
      };
  co_return co_await RunOffLoop(agent_.loop(), child_servers_, build);
}

Task<absl::StatusOr<v1::Title>> TitleIndexer::Publish(wire::PublishRequest request,
                                                      absl::StatusOr<BuiltIndex> built,
                                                      const Seat* upload) {
  std::shared_ptr<JobWriter> index_writer;
  if (absl::IsInvalidArgument(built.status())) {
    request.mutable_indexing()->add_warnings(std::string(built.status().message()));
  } else if (!built.ok()) {
    co_return built.status();
  } else if (built->index != nullptr) {
    ASSIGN_OR_CO_RETURN(index_writer, co_await indexes_.Store(request.name(), *std::move(built),
                                                              *request.mutable_indexing()));
  }
  if (upload != nullptr) CO_RETURN_IF_ERROR(upload->status());
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle published, co_await agent_.mediator().AskThroughOutage(
                                                            rpc::mediator::kPublish, request));
  co_return published.title();
}

Task<absl::StatusOr<v1::Title>> TitleIndexer::IndexAndPublish(wire::PublishRequest request,
                                                              uint64_t size_bytes, std::string head,
                                                              const Seat* upload) {
  absl::StatusOr<BuiltIndex> built = BuiltIndex();
  if (LooksLikeMedia(head)) built = co_await Build(request, size_bytes, upload);
  co_return co_await Publish(std::move(request), std::move(built), upload);
}

Task<absl::StatusOr<v1::Title>> TitleIndexer::PublishRecordingIndex(std::string name,
                                                                    ObjectId object,
                                                                    uint64_t size_bytes,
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
  absl::StatusOr<BuiltIndex> built = co_await RunOffLoop(agent_.loop(), background_, check);
  co_return co_await Publish(NewIndexFor(name, object), std::move(built), nullptr);
}

Task<absl::StatusOr<v1::Title>> TitleIndexer::Reindex(std::string name) {
  v1::DescribeRequest named;
  named.set_name(name);
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found,
                      co_await agent_.mediator().Ask(rpc::mediator::kFind, named));
  const wire::TitleRecord& title = found.record();
  if (found.title().growing() || !title.parts().empty())
    co_return absl::FailedPreconditionError(
        Quoted(name) + " is an edit or is still being recorded, and cannot be indexed anew");
  if (title.has_recording()) co_return co_await ReindexRecording(title);
  const uint64_t sniffed = std::min<uint64_t>(title.size_bytes(), kSniffBytes);
  ASSIGN_OR_CO_RETURN(const auto reader,
                      co_await ReadFirst(sniffed, name, ObjectId{title.object_id()}));
  ASSIGN_OR_CO_RETURN(std::string head, co_await reader->ReadAll());
  co_return co_await IndexAndPublish(NewIndexFor(name, ObjectId{title.object_id()}),
                                     title.size_bytes(), std::move(head), nullptr);
}

Task<absl::StatusOr<v1::Title>> TitleIndexer::ReindexRecording(wire::TitleRecord title) {
  const ObjectId object{title.object_id()};
  ASSIGN_OR_CO_RETURN(const auto reader,
                      co_await ReadFirst(title.size_bytes(), title.name(), object));
  const LiveIndexer::OnGrowth unheeded = [](const wire::IndexUpdate& /*update*/) {};
  ASSIGN_OR_CO_RETURN(const auto indexer,
                      LiveIndexer::Start(agent_.loop(), children_, absl::ZeroDuration(), unheeded));
  while (!reader->finished() && !indexer->ended()) {
    ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await reader->Read(kPortionBytes));
    indexer->Feed(std::move(bytes));
    co_await indexer->AwaitRoom();
  }
  co_await indexer->Finish();
  co_return co_await PublishRecordingIndex(title.name(), object, title.size_bytes(), *indexer);
}

}  // namespace ropewalk
