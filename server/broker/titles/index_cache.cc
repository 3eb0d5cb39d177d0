#include "server/broker/titles/index_cache.h"

#include <utility>

#include "absl/strings/str_join.h"
#include "client/transfer/job_reader.h"
#include "common/async/off_loop.h"
#include "common/values.h"

namespace ropewalk {
namespace {

// A viewer is waiting, so an index is read with a reservation where one fits.
constexpr ByteRate kIndexRate = ByteRate::BytesPerSecond(8e6);

absl::Status NotMedia(const wire::TitleRecord& title) {
  if (title.has_recording() && title.recording().stage() != wire::RecordingRecord::DONE)
    return absl::UnavailableError("the recording " + Quoted(title.name()) +
                                  " is still being indexed");
  const auto& warnings = title.indexing().warnings();
  return absl::FailedPreconditionError(Quoted(title.name()) + " cannot be played, only fetched: " +
                                       (warnings.empty()
                                            ? "it is not a media file that Ropewalk knows"
                                            : absl::StrJoin(warnings, "; ")));
}

}  // namespace

Task<IndexCache::Result> IndexCache::Get(const wire::TitleRecord& title, absl::Duration patience) {
  const ObjectId object{title.indexing().object_id()};
  if (object == ObjectId{}) co_return NotMedia(title);
  if (const auto kept = by_title_.find(title.name());
      kept != by_title_.end() && kept->second->object == object) {
    by_use_.splice(by_use_.begin(), by_use_, kept->second);
    co_return kept->second->index;
  }
  const auto [entry, first] = loading_.try_emplace(object, std::make_shared<IndexLoad>());
  const std::shared_ptr<IndexLoad> load = entry->second;
  if (first) Spawn(agent_.loop(), RunLoad(title, load));
  co_return co_await load->Await(agent_.loop(), agent_.loop().Now() + patience);
}

Task<> IndexCache::RunLoad(wire::TitleRecord title, std::shared_ptr<IndexLoad> load) {
  Result result = co_await Read(title, *load);
  loading_.erase(ObjectId{title.indexing().object_id()});
  load->Finish(std::move(result));
}

Task<IndexCache::Result> IndexCache::Read(const wire::TitleRecord& title, IndexLoad& load) {
  const ObjectId object{title.indexing().object_id()};
  const uint64_t size = title.indexing().size_bytes();
  auto reader =
      co_await JobReader::Open(agent_, RangeRead(title.name(), object, 0, size, kIndexRate));
  if (IsNotAdmitted(reader.status())) {
    load.RecordRefusal(reader.status());
    reader = co_await JobReader::Open(agent_, RangeRead(title.name(), object, 0, size, ByteRate()));
  }
  CO_RETURN_IF_ERROR(reader.status());
  ASSIGN_OR_CO_RETURN(std::string stored, co_await (*reader)->ReadAll());
  reader->reset();
  const uint64_t title_bytes =
      title.parts().empty() ? title.size_bytes() : AddressOf(title.parts_size(), 0);
  const std::function<Result()> parse =
      [stored = std::make_shared<const std::string>(std::move(stored)), title_bytes] {
        return MediaIndex::Parse(*stored, title_bytes);
      };
  ASSIGN_OR_CO_RETURN(const auto index, co_await RunOffLoop(agent_.loop(), parser_, parse));
  Keep(title.name(), object, index);
  co_return index;
}

Task<absl::StatusOr<std::shared_ptr<JobWriter>>> IndexCache::Store(std::string title,
                                                                   BuiltIndex built,
                                                                   wire::Indexing& indexing) {
  wire::OpenWriteRequest request = ObjectWrite(title, built.stored.size(), ByteRate());
  request.set_keep_together(true);
  ASSIGN_OR_CO_RETURN(auto writer, co_await JobWriter::Open(agent_, std::move(request)));
  indexing.set_object_id(Raw(writer->layout().id));
  indexing.set_size_bytes(built.stored.size());
  *indexing.mutable_media() = built.index->info();
  indexing.mutable_warnings()->Add(built.warnings.begin(), built.warnings.end());
  CO_RETURN_IF_ERROR(co_await writer->Append(absl::Cord(std::move(built.stored))));
  CO_RETURN_IF_ERROR(co_await writer->Seal());
  Keep(title, writer->layout().id, std::move(built.index));
  co_return writer;
}

void IndexCache::Keep(const std::string& title, ObjectId object,
                      std::shared_ptr<const MediaIndex> index) {
  Forget(title);
  bytes_ += index->memory_bytes();
  by_title_[title] = by_use_.insert(by_use_.begin(), {title, object, std::move(index)});
  while (bytes_ > most_bytes_ && by_use_.size() > 1) Forget(by_use_.back().title);
}

void IndexCache::Forget(const std::string& title) {
  const auto kept = by_title_.extract(title);
  if (kept.empty()) return;
  bytes_ -= kept.mapped()->index->memory_bytes();
  by_use_.erase(kept.mapped());
}

}  // namespace ropewalk
