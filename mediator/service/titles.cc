#include "mediator/service/titles.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/values.h"
#include "mediator/catalog/title_objects.h"

namespace ropewalk {

absl::StatusOr<wire::FoundTitle> Titles::Publish(const wire::PublishRequest& request) {
  const ObjectId object{request.object_id()};
  const bool edit = !request.parts().empty();
  if ((request.object_id() == request.indexing().object_id()) != edit || object == ObjectId{}) {
    return absl::InvalidArgumentError(
        "a title needs an object apart from its index, unless it is an edit");
  }
  // A client repeats the request if the answer was lost.
  const absl::StatusOr<wire::TitleRecord> stored = catalog_.FindTitle(request.name());
  if (!absl::IsNotFound(stored.status())) RETURN_IF_ERROR(stored.status());
  if (stored.ok() && stored->object_id() == request.object_id() &&
      stored->indexing().object_id() == request.indexing().object_id() &&
      (request.indexing().object_id() != 0 || !request.overwrite() || IsGrowing(*stored)))
    return Describe(*stored);
  wire::TitleRecord title;
  title.set_object_id(Raw(object));
  *title.mutable_indexing() = request.indexing();
  *title.mutable_parts() = request.parts();
  // A lease that runs out during the commit must not hand the objects to the collector.
  std::vector<Collector::Hold> holds;
  std::vector<ObjectLayout> fresh;
  for (const ObjectId id : ObjectsOf(title)) {
    holds.push_back(collector_.HoldOn(id));
    if (catalog_.FindObject(id).ok()) continue;
    if (std::optional<ObjectLayout> written = jobs_.FindWritten(id)) {
      fresh.push_back(*std::move(written));
    } else if (jobs_.MayYetResume()) {
      return absl::UnavailableError("a new mediator has not heard of the job yet");
    }
  }
  if (const auto main = std::ranges::find(fresh, object, &ObjectLayout::id); main != fresh.end()) {
    if (request.overwrite()) RETURN_IF_ERROR(CheckIsNotBeingRecorded(request.name()));
    title.set_created_unix_seconds(absl::ToUnixSeconds(calendar_.Now()));
    title.set_clips(request.clips());
    title.set_size_bytes(edit ? 0 : main->size_bytes);
    for (const wire::PartRecord& part : title.parts())
      title.set_size_bytes(title.size_bytes() + part.used_bytes());
    if (main->growing) *title.mutable_recording() = request.recording();
  } else {
    // Only the index is new. If the title is not this object's, the catalog will say so.
    title = stored.value_or(wire::TitleRecord());
    if (IsGrowing(title))
      return absl::FailedPreconditionError(Quoted(request.name()) + " is still being recorded");
    title.set_object_id(Raw(object));
    *title.mutable_indexing() = request.indexing();
    if (title.has_recording()) title.mutable_recording()->set_stage(wire::RecordingRecord::DONE);
  }
  title.set_name(request.name());

  // The objects are kept before the commit, so that a removal just after it is not undone. If the
  // commit fails without saying that nothing happened, the objects are left for the next start to
  // decide on.
  for (const ObjectLayout& layout : fresh) collector_.Keep(layout.id);
  absl::Status published =
      Collect(catalog_.Publish(title, fresh, request.overwrite(), request.if_etag()));
  if (published.ok()) return Describe(title);
  if (!absl::IsInternal(published) && !absl::IsUnavailable(published)) {
    for (const ObjectLayout& layout : fresh) {
      if (absl::IsNotFound(catalog_.FindObject(layout.id).status())) collector_.AddLoose({layout});
    }
  }
  return published;
}

absl::StatusOr<wire::FoundTitle> Titles::Find(const v1::DescribeRequest& request) {
  ASSIGN_OR_RETURN(const wire::TitleRecord record, catalog_.FindTitle(request.name()));
  return Describe(record);
}

absl::StatusOr<v1::ListResponse> Titles::List(const v1::ListRequest& request) {
  constexpr size_t kLargestPage = 1000;
  // By default a gRPC client takes 4 MiB.
  constexpr size_t kLargestPageBytes = 2 * kMiB;
  const size_t page =
      request.page_size() == 0 ? kLargestPage : std::min<size_t>(request.page_size(), kLargestPage);
  ASSIGN_OR_RETURN(auto records,
                   catalog_.ListTitles(request.prefix(), request.page_token(), page + 1));
  v1::ListResponse response;
  for (size_t taken = 0, bytes = 0; taken < records.size(); ++taken) {
    if (taken == page || bytes > kLargestPageBytes) {
      response.set_next_page_token(records[taken - 1].name());
      break;
    }
    ASSIGN_OR_RETURN(wire::FoundTitle found, Describe(records[taken]));
    bytes += found.title().ByteSizeLong();
    response.add_titles()->Swap(found.mutable_title());
  }
  return response;
}

absl::StatusOr<v1::Title> Titles::Rename(const v1::RenameRequest& request) {
  RETURN_IF_ERROR(CheckIsNotBeingRecorded(request.name()));
  if (request.overwrite()) RETURN_IF_ERROR(CheckIsNotBeingRecorded(request.new_name()));
  RETURN_IF_ERROR(
      Collect(catalog_.Rename(request.name(), request.new_name(), request.overwrite())));
  ASSIGN_OR_RETURN(const wire::TitleRecord record, catalog_.FindTitle(request.new_name()));
  ASSIGN_OR_RETURN(const wire::FoundTitle found, Describe(record));
  return found.title();
}

absl::StatusOr<v1::RemoveResponse> Titles::Remove(const v1::RemoveRequest& request) {
  RETURN_IF_ERROR(CheckIsNotBeingRecorded(request.name()));
  RETURN_IF_ERROR(Collect(catalog_.Remove(request.name(), request.if_etag())));
  return v1::RemoveResponse();
}

absl::Status Titles::CheckIsNotBeingRecorded(const std::string& name) {
  const wire::TitleRecord title = catalog_.FindTitle(name).value_or(wire::TitleRecord());
  if (IsGrowing(title) && jobs_.MayYetResume())
    return absl::UnavailableError("a new mediator has not heard from the title's recorder yet");
  const std::optional<wire::RecordingReport> report =
      jobs_.FindRecording(ObjectId{title.object_id()});
  if (!report || title.recording().stage() == wire::RecordingRecord::DONE) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      Quoted(name), " is being recorded; `ropewalk cancel ", report->job_id(), "` seals it"));
}

absl::StatusOr<wire::FoundTitle> Titles::Describe(const wire::TitleRecord& stored) {
  wire::FoundTitle found;
  wire::TitleRecord& record = *found.mutable_record() = stored;
  if (stored.has_recording() && stored.recording().stage() != wire::RecordingRecord::DONE) {
    if (const auto report = jobs_.FindRecording(ObjectId{stored.object_id()})) {
      record.set_size_bytes(report->size_bytes());
      if (report->has_media()) *record.mutable_indexing()->mutable_media() = report->media();
      found.mutable_title()->set_job_id(report->job_id());
    }
  }
  v1::Title& title = *found.mutable_title();
  title.set_name(record.name());
  title.set_size_bytes(record.size_bytes());
  title.set_etag(EtagOf(record));
  title.set_created_unix_seconds(record.created_unix_seconds());
  if (record.indexing().has_media()) *title.mutable_media() = record.indexing().media();
  *title.mutable_warnings() = record.indexing().warnings();
  if (record.has_recording()) title.set_kind(v1::Title::RECORDING);
  if (!record.parts().empty()) title.set_kind(v1::Title::EDIT);
  title.set_growing(IsGrowing(record));
  title.set_clips(record.clips());
  *title.mutable_gaps() = record.recording().gaps();
  if (!record.recording().fault().empty())
    title.add_warnings("the recording ended early: " + record.recording().fault());
  const absl::StatusOr<ObjectLayout> object = catalog_.FindObject(ObjectId{record.object_id()});
  if (absl::IsNotFound(object.status())) return found;  // Removed since the record was read.
  RETURN_IF_ERROR(object.status());
  for (const DiskId disk : object->disks) title.add_disk_ids(Raw(disk));
  title.set_redundancy(FormatRedundancy(object->redundancy));
  return found;
}

absl::Status Titles::Collect(const absl::StatusOr<Catalog::Loosened>& loosened) {
  RETURN_IF_ERROR(loosened.status());
  labels_.CatchUp();
  for (const CatalogObject& object : *loosened) collector_.AddLoose(object);
  return absl::OkStatus();
}

}  // namespace ropewalk
